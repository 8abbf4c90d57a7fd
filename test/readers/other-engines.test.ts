import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Engine, startEngine, testTakingTurns } from '../support/other-engine';
import { readersPython } from './read-table';

const root = mkdtempSync(join(tmpdir(), 'wirelake-delta-rs-'));
let deltaRs: Engine;

beforeAll(() => {
  deltaRs = startEngine(readersPython(), ['-B', join(__dirname, 'change-table.py')]);
});
afterAll(async () => {
  await deltaRs.stop();
  rmSync(root, { recursive: true });
});

describe('a table that delta-rs writes to', () => {
  testTakingTurns(() => deltaRs, join(root, 'table'), ['checkpoint with statistics as a struct']);
});

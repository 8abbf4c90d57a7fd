import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Engine, startEngine, testTakingTurns } from '../support/other-engine';
import { sparkCommand } from './run-queries';

const root = mkdtempSync(join(tmpdir(), 'wirelake-spark-'));
let spark: Engine;

beforeAll(() => {
  const { python, args, options } = sparkCommand('change-table.py', root);
  spark = startEngine(python, args, options);
});
afterAll(async () => {
  await spark.stop();
  rmSync(root, { recursive: true });
});

describe('a table that Spark writes to', () => {
  testTakingTurns(() => spark, join(root, 'table'), ['checkpoint in parts', 'checkpoint with statistics as a struct']);

  test('has had a checkpoint in several parts', () => {
    const parts = readdirSync(join(root, 'table/_delta_log')).filter((name) =>
      /^\d+\.checkpoint\.\d+\.\d+\./.test(name),
    );
    expect(parts.length).toBeGreaterThan(1);
  });
});

import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, startNode } from '../support/cli';
import { faultsOf } from './world';

/* In a process of its own, where it runs several times faster than in Jest's sandbox. */

const folder = join(ROOT, '.cache', `simulation-${randomUUID()}`);
const bundle = join(folder, 'main.js');

beforeAll(() => {
  const options = {
    bundle: true,
    packages: 'external',
    platform: 'node',
    supported: { 'dynamic-import': false },
  } as const;
  buildSync({ ...options, entryPoints: [join(__dirname, 'main.ts')], outfile: bundle });
});
afterAll(() => rmSync(folder, { recursive: true }));

test('in 200 schedules, every reader sees each committed upload exactly once', async () => {
  const { status, stdout, stderr } = await startNode([bundle, '200', '0', 'ingests'], ROOT).finished;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const methods = ['get', 'head', 'read', 'put', 'putIfAbsent', 'list', 'delete'] as const;
  const everyFault = methods.flatMap((method) => faultsOf(method).map((fault) => `${fault} ${method}`));
  expect(Object.keys(JSON.parse(stdout).injected).sort()).toEqual(everyFault.sort());
});

test.each([
  ['the duplicate check before a commit', 'ready.ledger.holdsAt(base)', 'true', /are seen 2,2 times/],
  [
    'the reading back of a refused commit',
    /return winner\[0\]\.commitInfo.*;/,
    'return false;',
    /a file is gone|is missing/,
  ],
  [
    "vacuum's wait for files that are not yet committed",
    'Math.max(keepMs, UNCOMMITTED_FILE_MS)',
    '0',
    /a file is gone|is missing/,
  ],
])('the simulation of ingests fails without %s', (_, removed, instead, finding) =>
  expectFinding('ingests', removed, instead, finding),
);

test('in 40 schedules of corrections, every version and answer is that of the model', async () => {
  const { status, stdout, stderr } = await startNode([bundle, '40', '0', 'corrections'], ROOT).finished;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const operations = ['WRITE', 'REPLACE', 'REMOVE', 'DELETE', 'PURGE', 'EXPIRE', 'RESTORE', 'MIGRATE', 'OPTIMIZE'];
  expect(Object.keys(JSON.parse(stdout).committed)).toEqual(expect.arrayContaining(operations));
});

test.each([
  ['the fence of a remove', /function isSentAgain\(.*\{/, '$& return true;', /takes effect twice|brings back/],
  [
    'a look at the files that came meanwhile',
    /if \(this\.step\) await this\.visit\(.*;/,
    'if (!this.visited) { this.visited = true; $& }',
    /has the rows|without its effect/,
  ],
  ['converting again after a migration', /function filesFit\(.*\{/, '$& return true;', /a file has not the/],
])('the simulation of corrections fails without %s', (_, removed, instead, finding) =>
  expectFinding('corrections', removed, instead, finding),
);

async function expectFinding(kind: string, removed: string | RegExp, instead: string, finding: RegExp) {
  const source = readFileSync(bundle, 'utf8');
  const mutant = source.replace(removed, instead);
  expect(mutant === source).toBe(false);
  writeFileSync(join(folder, 'mutant.js'), mutant);
  expect(await startNode([join(folder, 'mutant.js'), '200', '0', kind], ROOT).finished).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(finding),
  });
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { sizeDelimitedDecodeStream } from '@bufbuild/protobuf/wire';
import { jsonLines, ROOT, scratchFolders, startNode } from '../support/cli';
import { defineProto } from '../support/proto';

const scratch = scratchFolders();
const tsx = pathToFileURL(join(ROOT, 'node_modules/tsx/dist/loader.mjs')).href;

test('the quick start shows the rows that the reference decoder finds, and the same ones a second time', async () => {
  const proto = readFileSync(join(ROOT, 'examples/calls/call.proto'), 'utf8');
  const cwd = scratch({
    'wirelake.json': readFileSync(join(ROOT, 'wirelake.json')),
    'examples/calls/call.proto': proto,
  });
  const run = async () => {
    const { status, stdout, stderr } = await startNode(['--import', tsx, join(ROOT, 'examples/quick-start.ts')], cwd)
      .finished;
    expect({ status, stderr }).toMatchObject({ status: 0 });
    expect(stdout).toMatch(/from 2 of 7 files\. Read [\d,]+ of [\d,]+ bytes and skipped/);
    return jsonLines(stdout.replace(/^[^{].*$/gm, '')).map(
      (row) => `${Date.parse(row.started_at) / 1000} ${row.callee}`,
    );
  };
  const shown = (await run()).sort();
  expect((await run()).sort()).toEqual(shown);

  const expected = [];
  const upload = (async function* () {
    yield readFileSync(join(cwd, '.wirelake/example/calls.pb'));
  })();
  for await (const call of sizeDelimitedDecodeStream(defineProto(proto).message, upload) as AsyncIterable<any>) {
    const { seconds } = call.startedAt;
    if (call.subscriberId === 1042n && seconds >= Date.UTC(2025, 2, 8) / 1000)
      expected.push(`${seconds} ${call.callee}`);
  }
  expect(expected.length).toBeGreaterThan(2);
  expect(shown).toEqual(expected.sort());
});

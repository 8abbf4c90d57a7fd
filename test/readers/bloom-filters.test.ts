import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromJson } from '@bufbuild/protobuf';
import { DuckDBInstance } from '@duckdb/node-api';
import { bloomFilterRange, parseFooter } from '../../lib/parquet/footer';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { defineProto, delimited } from '../support/proto';
import { ingestBytes, newTable } from '../support/tables';
import { readersPython, readTable } from './read-table';

const scratch = scratchFolders();
const ROWS = 300;
const PROTO = `syntax = "proto3"; import "google/protobuf/timestamp.proto"; message Row {
  message Inner { string id = 1; }
  int32 n = 1; int64 long = 2; uint64 huge = 3; string text = 4; bytes data = 5; google.protobuf.Timestamp time = 6;
  Inner inner = 7; repeated string tags = 8; map<int32, string> names = 9;
}`;
const FIELDS = ['n', 'long', 'huge', 'text', 'data', 'time', 'inner.id', 'tags', 'names'];

const rowAt = (n: number) => ({
  n,
  long: `${-(BigInt(n) << 40n)}`,
  huge: `${2n ** 64n - 1n - BigInt(n)}`,
  text: `${'x'.repeat(n % 100)}${n}`,
  data: Buffer.from(`data${n}`).toString('base64'),
  time: new Date(1e12 + 1000 * n).toISOString(),
  inner: { id: `inner${n}` },
  tags: [`tag${n}`, 'tag0'],
  names: { [n]: `name${n}` },
});

let [folder, path] = ['', ''];
beforeAll(async () => {
  const { definition, message } = defineProto(PROTO, { message: 'Row', lookupBy: FIELDS });
  folder = scratch();
  const log = newTable(folderStore(folder));
  const records = Array.from({ length: ROWS }, (_, n) => fromJson(message, rowAt(n)));
  await ingestBytes(log, definition, delimited(message, records));
  path = join(folder, (await log.latest())!.files[0].path);
});

function filtersIn(name: string) {
  const file = readFileSync(name);
  const chunks = parseFooter(file).rowGroups[0].chunks.filter((chunk) => !chunk.path[0].startsWith('_'));
  return chunks.map((chunk) => {
    const { start, size } = bloomFilterRange(chunk)!;
    return [chunk.path.join('.'), file.toString('hex', start, start + size)];
  });
}

test("each filter has the very bytes of pyarrow's for the same values", () => {
  const theirs = join(scratch(), 'theirs.parquet');
  execFileSync(readersPython(), [join(__dirname, 'write-filters.py'), path, theirs, String(ROWS)]);
  expect(filtersIn(path)).toHaveLength(10);
  expect(filtersIn(path)).toEqual(filtersIn(theirs));
});

test('DuckDB and delta-rs, which use the filters, find a row by each field', async () => {
  const { long, huge, text, time, inner } = rowAt(77);
  const conditions = ['n = 77', `"long" = ${long}`, `huge = ${huge}`, `text = '${text}'`, `time = '${time}'`];
  const sql = [...conditions, `"inner"['id'] = '${inner.id}'`, `array_has(tags, 'tag77')`]
    .map((condition) => `SELECT n FROM t WHERE ${condition}`)
    .join(' UNION ALL ');
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run(`CREATE VIEW t AS FROM '${path}'`);
  const expected = Array(7).fill({ n: 77 });
  expect((await connection.runAndReadAll(sql)).getRowObjects()).toEqual(expected);
  expect(readTable('deltalake-sql', folder, sql)).toEqual(expected);
});

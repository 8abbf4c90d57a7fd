import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InexactFileError } from '../../lib/parquet/convert-values';
import { parseFooter } from '../../lib/parquet/footer';
import { readRowGroup } from '../../lib/parquet/read-row-group';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { schemaVersion } from '../support/evolving-table';
import { valueAt } from '../support/vector-values';
import { readersPython } from './read-table';

const folder = mkdtempSync(join(tmpdir(), 'wirelake-foreign-'));
beforeAll(() => void execFileSync(readersPython(), [join(__dirname, 'write-file.py'), folder]));
afterAll(() => rmSync(folder, { recursive: true }));

const { columns } = schemaVersion(
  `import "google/protobuf/timestamp.proto";
   message Item { google.protobuf.Timestamp seen = 1; }
   message Row { int32 id = 1; google.protobuf.Timestamp ts = 2; double d = 3; uint64 big = 4; string text = 5;
     repeated Item items = 6; map<string, Item> by_name = 7; Item item = 8; }`,
).definition.shape;

/** Reads the file twice into the same buffers, so that it also starts elsewhere than at row 0. */
function read(name: string, column = 'id') {
  const file = readFileSync(join(folder, `${name}.parquet`));
  const footer = parseFooter(file);
  const buffers = new RowBuffers(columns);
  let rows = 0;
  for (const group of [...footer.rowGroups, ...footer.rowGroups]) {
    readRowGroup(file, footer, group, buffers, rows);
    rows += group.rows;
  }
  return Array.from({ length: rows }, (_, row) => valueAt(buffers.vector(column)!, row));
}

const EDGES = [-62135596799999999n, null, 253402300799999999n];

test.each<[string, string, unknown[]]>([
  ['int96', 'ts', EDGES],
  ['plain int96', 'ts', EDGES],
  ['millis', 'ts', [-1000n, null, 253402300799999000n]],
  ['nanos', 'ts', [-1n, null, 1n]],
  ['narrow decimal', 'big', [7n, null]],
  ['scaled decimal', 'big', [-7n, null]],
  ['wide decimal', 'big', [2n ** 64n - 1n, -1n]],
  ['unsigned', 'big', [2n ** 64n - 1n]],
  ['short', 'id', [-3, 4]],
  ['float', 'd', [0.5, null]],
  ['dictionary', 'text', ['a', null, 'a']],
  ['large', 'text', ['a', null]],
  ['view', 'text', ['a', null]],
  ['list names', 'items', [[[5n]], [], null]],
  ['map', 'by_name', [[['k', [5n]]], null]],
  ['required field', 'item', [null, [5n]]],
  ['null type', 'text', [null]],
  ['empty column', 'text', [null]],
  ['recent legacy', 'ts', [5n]],
  ...['snappy', 'gzip', 'brotli', 'lz4', 'zstd', 'none'].map((codec): any => [codec, 'id', [1, 2, 3]]),
])('a file from pyarrow is converted exactly: %s', (name, column, values) => {
  expect(read(name, column)).toEqual([...values, ...values]);
});

test.each([
  ['odd nanos', 'ts holds a value with more digits'],
  ['odd int96', 'ts holds a value with more digits'],
  ['far millis', 'ts holds a value outside the range'],
  ['twelve bytes', 'ts is stored as FixedSizeBinary'],
  ['long as time', 'ts is stored as Int64'],
  ['fraction', 'big holds a value with more digits'],
  ['long', 'id holds a value outside the range'],
  ['float as integer', 'id is stored as Float32'],
  ['bad text', 'text holds bytes that are not UTF-8'],
  ['scalar as list', 'items is stored as Int32'],
  ['inner column', 'the column items.more'],
  ['early legacy', 'LEGACY calendar'],
])('a file from pyarrow is refused: %s', (name, reason) => {
  expect(() => read(name)).toThrow(InexactFileError);
  expect(() => read(name)).toThrow(reason);
});

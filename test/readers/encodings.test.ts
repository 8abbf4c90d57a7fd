import { fromJson } from '@bufbuild/protobuf';
import { seeded } from '../../bench/support/random';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { defineProto, delimited } from '../support/proto';
import { ingestBytes, jsonRows, newTable } from '../support/tables';
import { readTable } from './read-table';

/* Other readers judge dictionary pages of every width and shape, under each codec. */

const scratch = scratchFolders();
const ENTRIES = [1, 2, 3, 5, 16, 17, 100, 256, 257, 1500];
const PROTO = `syntax = "proto2"; message Row {
  message Line { required string sku = 1; required float price = 2; optional string note = 3; }
  message Inner { optional string text = 1; repeated double reals = 2; repeated Line lines = 3; map<string, string> tags = 4; }
  required int32 id = 1; optional Inner inner = 2; optional int64 long = 3; optional float float = 4; optional string run = 5;
  ${ENTRIES.map((entries, at) => `optional string of_${entries} = ${10 + at};`).join(' ')}
}`;

function rows(count: number) {
  const random = seeded(7);
  // Values of every length to 40 bytes, which differ in one byte only, wherever that is.
  const text = (n: number) =>
    `${'-'.repeat(n % 20)}${n === 0 ? '' : String.fromCharCode(48 + Math.floor(n / 400))}${'-'.repeat(Math.floor(n / 20) % 20)}`;
  const sometimes = (fields: object) => (random.below(5) > 0 ? fields : {});
  const reals = () => Array.from({ length: 1 + random.below(9) }, () => random.pick([0, -0, 'NaN', 1.5, '-Infinity']));
  // Leaves of one struct share their levels unless they have nulls of their own, and a map's key and value never do.
  const line = () => ({ sku: text(random.below(3)), price: random.below(40), ...sometimes({ note: text(2) }) });
  const lists = () => ({
    reals: reals(),
    lines: Array.from({ length: 1 + random.below(3) }, line),
    tags: { a: text(random.below(4)), ...sometimes({ b: text(1) }) },
  });
  return Array.from({ length: count }, (_, id) => ({
    id,
    ...sometimes({ inner: { ...lists(), ...sometimes({ text: text(random.below(9)) }) } }),
    ...sometimes({ long: random.pick(['-1', '4294967295', '9007199254740993']) }),
    float: random.pick([0, -0, 0.5]),
    run: text(Math.floor(id / 1100)),
    ...Object.assign({}, ...ENTRIES.map((entries) => sometimes({ [`of_${entries}`]: text(random.below(entries)) }))),
  }));
}

test.each([
  ['zstd', 25_011],
  ['snappy', 1009],
  ['gzip', 505],
  ['none', 2521],
] as const)('repeating values under %s are read exactly from %d rows', async (compression, count) => {
  const { definition, message } = defineProto(PROTO, { message: 'Row', compression });
  const expected = rows(count);
  const folder = scratch();
  const log = newTable(folderStore(folder));
  await ingestBytes(
    log,
    definition,
    delimited(
      message,
      expected.map((row) => fromJson(message, row)),
    ),
  );
  const lines = (all: any[]) =>
    all.map(({ _source, ...row }) =>
      JSON.stringify(row, (_, value) =>
        Object.is(value, -0) ? '-0' : value?.constructor?.name === 'Object' ? Object.entries(value).sort() : value,
      ),
    );
  const wanted = lines(expected);
  for (const read of [
    await jsonRows(log),
    readTable('pyarrow', folder),
    readTable('deltalake-sql', folder, 'select * from t order by id'),
  ]) {
    expect(
      lines(read)
        .filter((line, index) => line !== wanted[index])
        .slice(0, 2),
    ).toEqual([]);
    expect(read).toHaveLength(count);
  }
  const nulls = JSON.parse((await log.latest())!.files[0].stats!).nullCount;
  expect(nulls.long).toBe(expected.filter((row: any) => !row.long).length);
});

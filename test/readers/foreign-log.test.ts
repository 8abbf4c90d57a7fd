import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describeTable } from '../../lib/api/describe-table';
import { writeCheckpoint } from '../../lib/delta/checkpoint';
import { rowCount } from '../../lib/delta/statistics';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { ingestBytes, jsonRows, newTable, sqlResult, streamed } from '../support/tables';
import { readersPython, readTable } from './read-table';

const scratch = scratchFolders();
const FIELDS = 'int32 id = 1; google.protobuf.Timestamp at = 2; double real = 3; string text = 4; uint64 big = 5;';
const version = (fields = FIELDS, config = {}) =>
  schemaVersion(
    `import "google/protobuf/timestamp.proto"; message Item { int64 n = 1; google.protobuf.Timestamp at = 2; } message Row { ${fields} }`,
    config,
  );
const AT = '2025-01-01T00:00:00.123456Z';
const ROWS = [
  { id: 1, at: AT, real: 1, text: `${'x'.repeat(70)}😀`, big: '18446744073709551615' },
  { id: 2, at: '2024-01-01T00:00:00Z', real: 2, text: 'b', big: '2' },
  { id: 3, at: '1969-12-31T23:59:59.999999Z', real: 'NaN', text: 'c', big: '9007199254740993' },
];

function newFolder() {
  const folder = scratch();
  const open = () => newTable(folderStore(folder));
  return {
    folder,
    open,
    python: (code: string) => execFileSync(readersPython(), [join(__dirname, 'foreign-log.py'), folder, code]),
    ids: async (where: string) => {
      const ids = (await jsonRows(open(), { where, select: ['id'], orderBy: ['id'] })).map(({ id }) => id);
      const { rows } = await sqlResult({ t: open() }, { sql: `select id from t where ${where} order by id` });
      expect(rows.map(({ id }) => id)).toEqual(ids);
      return ids;
    },
  };
}

test.each([
  ['a DELETE', `table().delete('id = 2')`],
  ['a checkpoint in parts', `table().delete('id = 2'); split_checkpoint(3, compression='zstd')`],
  [
    'a checkpoint with statistics only as a struct',
    `table().delete('id = 2')
table().alter.set_table_properties({'delta.checkpoint.writeStatsAsJson': 'false', 'delta.checkpoint.writeStatsAsStruct': 'true'})
table().create_checkpoint()`,
  ],
])('filters and counts hold after delta-rs has written %s, and after a checkpoint on top', async (_, code) => {
  const { open, python, ids, folder } = newFolder();
  await version().add(open(), ...ROWS);
  await version().add(open(), { id: 4, real: -1 }, { id: 5, real: -2 });
  python(code);
  const check = async () => {
    expect(await ids(`"at" = '${AT}'`)).toEqual([1]);
    expect(await ids(`"at" = '${ROWS[2].at}'`)).toEqual([3]);
    expect(await ids('real > 5')).toEqual([3]);
    expect(await ids(`text = '${ROWS[0].text}'`)).toEqual([1]);
    expect(await ids(`big = ${ROWS[0].big} or big = ${ROWS[2].big}`)).toEqual([1, 3]);
    const { rows, stats } = await sqlResult({ t: open() }, { sql: 'select count(*)::int n from t where id < 4' });
    expect([rows, stats.filesRead]).toEqual([[{ n: 2 }], 1]);
    expect((await open().latest())!.files.slice(0, 2).map(({ stats }) => rowCount(stats))).toEqual([2, 2]);
  };
  await check();
  await version().add(open(), { id: 6 });
  await writeCheckpoint(open(), (await open().latest())!);
  await check();
  expect(readTable('deltalake-sql', folder, 'select id from t order by id').map(({ id }) => id)).toEqual([
    1, 3, 4, 5, 6,
  ]);
});

test("on generated rows, filters keep after delta-rs's DELETE what they kept before", async () => {
  const { open, python } = newFolder();
  let seed = 12;
  const pick = <Item>(items: readonly Item[]) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return items[seed % items.length];
  };
  const values = {
    at: [
      '1969-12-31T23:59:59.9995Z',
      '1970-01-01T00:00:00Z',
      '2025-01-01T00:00:00.000999Z',
      AT,
      '0001-01-01T00:00:00Z',
    ],
    real: ['NaN', 'Infinity', '-Infinity', '0.1', '-0', '5'],
    text: ['', 'a', '12345678901234567890', ...['😀', '\u{10ffff}z', 'é'].map((end) => 'x'.repeat(63) + end)],
    big: ['0', '9007199254740993', '9223372036854775809', '18446744073709551615'],
  };
  const { add } = version();
  for (let id = 0; id < 36; id += 3) {
    const row = (id: number) => ({
      id,
      ...Object.fromEntries(Object.entries(values).map(([name, all]) => [name, pick(all)])),
    });
    await add(open(), row(id), row(id + 1), row(id + 2));
  }
  const filters = Array.from({ length: 40 }, () => {
    const [name, all] = pick(Object.entries(values));
    return {
      where: `${pick(['', 'not '])}"${name}" ${pick(['=', '<', '<=', '>', '>='])} $v`,
      params: { v: pick(all) },
    };
  });
  const answers = async () => {
    const [log, found] = [open(), [] as number[][]];
    for (const filter of filters) {
      const rows = await jsonRows(log, { ...filter, select: ['id'] });
      found.push(rows.map(({ id }) => id).sort());
    }
    return found;
  };
  const before = await answers();
  python(`for id in range(0, 36, 3): table().delete(f'id = {id}')`);
  expect((await open().latest())!.files.map(({ foreign }) => foreign)).toEqual(Array(12).fill(true));
  expect(await answers()).toEqual(before.map((ids) => ids.filter((id) => id % 3 !== 0)));
});

test("files are read by their own types, beside Wirelake's", async () => {
  const { open, python, ids } = newFolder();
  const fields = `${FIELDS} repeated Item items = 6; map<string, Item> named = 7; int64 part = 8;`;
  const item = { n: '7', at: AT };
  const row = { ...ROWS[0], big: '5', items: [item], named: { k: item }, part: '100' };
  await version(fields, { partitionBy: ['part'] }).add(open(), row);
  python(`
at = dt.datetime(2025, 1, 1, 0, 0, 0, 123456)
def add(id, time, decimal, at=at, upper=False, required=False, path=None, **options):
    item = pa.struct([('at', time), ('extra', pa.uint8()), ('N' if upper else 'n', pa.int16())])
    value = (at, 1, 7)
    columns = dict(part=pa.array([9]), named=pa.array([[('k', value)]], pa.map_(pa.string(), item)),
        items=pa.array([[value]], pa.list_(item)), big=pa.array([Decimal(5)], decimal), text=pa.array([('x' * 70 + '😀').encode()]),
        real=pa.array([1], pa.float32()), at=pa.array([at], time), id=pa.array([id], pa.int8()))
    schema = pa.schema([pa.field(name.upper() if upper else name, array.type, not required) for name, array in columns.items()])
    add_file(f'{id} +.parquet', pa.table(list(columns.values()), schema=schema), {'part': '1E+2'}, path or f'{id}%20%2b.parquet', **options)
add(2, pa.timestamp('us'), pa.decimal128(20), use_deprecated_int96_timestamps=True, compression='gzip')
add(3, pa.timestamp('ns'), pa.decimal128(5), store_decimal_as_integer=True, use_compliant_nested_type=False)
add(4, pa.timestamp('us'), pa.decimal128(12), upper=True, required=True, data_page_version='2.0', write_statistics=False)
add(5, pa.timestamp('us', 'UTC'), pa.decimal128(20), path=f'file://{folder}/5%20+.parquet', write_page_index=True)
add(6, pa.timestamp('ms', 'UTC'), pa.decimal128(20), at=dt.datetime(2025, 1, 2))
add(7, pa.timestamp('us'), pa.decimal128(20), at=dt.datetime(9999, 1, 2), use_deprecated_int96_timestamps=True)`);
  const timed = (id: number, at: string) => ({ ...row, id, at, items: [{ n: '7', at }], named: { k: { n: '7', at } } });
  expect(await jsonRows(open())).toEqual([
    ...[1, 2, 3, 4, 5].map((id) => timed(id, AT)),
    timed(6, '2025-01-02T00:00:00Z'),
    timed(7, '9999-01-02T00:00:00Z'),
  ]);
  expect(await ids(`"at" = '${AT}' and big = 5 and part = 100 and real = 1`)).toEqual([1, 2, 3, 4, 5]);
  expect(await ids(`"at" > '${AT}'`)).toEqual([6, 7]);
  const sql = `select count(*)::int n, sum(items[1].n + named['k'].n)::int total, count(distinct items[1]."at")::int times from t`;
  expect((await sqlResult({ t: open() }, { sql })).rows).toEqual([{ n: 7, total: 98, times: 3 }]);

  expect((await describeTable('t', open().store, (await open().latest())!)).rows).toBe(7);

  python(`add_file('bad.parquet', pa.table({'id': ['8']}), {'part': ''})`);
  await expect(jsonRows(open())).rejects.toThrow(/bad.parquet.* holds id as binary, where the table has int32/);
});

test('a row that an UPDATE leaves in the partition of its old time is found by its new one', async () => {
  const { open, python, ids } = newFolder();
  await version(FIELDS, { partitionBy: ['day(at)'] }).add(open(), ...ROWS);
  python(`table().update({'at': "'2030-05-05T00:00:00Z'"}, predicate='id = 2')`);
  expect(await ids(`"at" > '2030-01-01T00:00:00Z'`)).toEqual([2]);
});

test('a record kept for its unknown fields stands for its row until an UPDATE changes that', async () => {
  const { open, python } = newFolder();
  const wider = version('int32 id = 1; string text = 2; string unknown = 3;');
  const records = [1, 2].map((id) => ({ id, text: 'old', unknown: 'u' }));
  await ingestBytes(open(), version('int32 id = 1; string text = 2;').definition, wider.encode(records));
  python(`table().update({'text': "'new'"}, predicate='id = 2')`);
  const bytes = await streamed(open(), { orderBy: ['id'] }, 'protobuf');
  expect(bytes).toEqual(Buffer.from(wider.encode([records[0], { id: 2, text: 'new' }])));
});

test.each([
  ['kind', `"'ZZ'"`, 'ZZ', 'Row.kind cannot be written as protobuf: Kind has no value "ZZ"'],
  ['kind', `"''"`, '', 'Row.kind cannot be written as protobuf: Kind has no value ""'],
  ['kind', `"'0x1'"`, '0x1', 'Row.kind cannot be written as protobuf: Kind has no value "0x1"'],
  ['small', `'-1'`, -1, 'Row.small cannot be written as protobuf'],
  ['list', `'[1, NULL]'`, [1, null], 'Row.list cannot be written as protobuf: it holds a null'],
])(
  '%s = %s, which the message cannot hold, is shown as JSON and refused as protobuf',
  async (name, sql, json, problem) => {
    const { open, python } = newFolder();
    const fields = 'enum Kind { NONE = 0; } int32 id = 1; Kind kind = 2; uint32 small = 3; repeated int32 list = 4;';
    await version(fields).add(open(), { id: 1 });
    python(`table().update({'${name}': ${sql}})`);
    expect(await jsonRows(open(), { select: [name] })).toEqual([{ [name]: json }]);
    await expect(streamed(open(), {}, 'protobuf')).rejects.toMatchObject({
      name: 'QueryError',
      message: expect.stringContaining(problem),
    });
  },
);

test("only early times are refused in Spark's LEGACY calendar", async () => {
  const { open, python, ids } = newFolder();
  await version().add(open(), ROWS[1]);
  const add = (id: number, year: number) =>
    python(`add_file('${id}.parquet', pa.table({'id': pa.array([${id}], pa.int32()), 'at': [dt.datetime(${year}, 1, 1)]},
      metadata={'org.apache.spark.legacyDateTime': ''}))`);
  add(3, 2025);
  expect(await ids(`"at" = '2025-01-01T00:00:00Z'`)).toEqual([3]);
  add(4, 1500);
  await expect(jsonRows(open())).rejects.toThrow('LEGACY calendar');
});

test("added columns can be queried, and outlast Wirelake's schema changes", async () => {
  const { open, python, folder } = newFolder();
  const first = 'int32 id = 1; Item item = 2;';
  await version(first).add(open(), { id: 1, item: { n: 1 } });
  python(`deltalake.write_deltalake(folder, pa.table({'id': pa.array([2], pa.int32()), 'note': ['keep'],
    'small': pa.array([3], pa.int16()), 'item': [{'n': 2, 'deep': 'down'}]}), mode='append', schema_mode='merge')`);
  await expect(version(`${first} int32 note = 3;`).add(open(), { id: 9 })).rejects.toThrow(
    'added column note (string)',
  );
  await version('int32 key = 1; Item item = 2; bool more = 4;').add(open(), { key: 3 });

  const sql = 'select note, small, item.deep as deep from t where key = 2';
  const expected = [{ note: 'keep', small: 3, deep: 'down' }];
  expect(readTable('deltalake-sql', folder, sql)).toEqual(expected);
  expect((await sqlResult({ t: open() }, { sql })).rows).toEqual(expected);
  expect(await jsonRows(open(), { select: ['key', 'small'], where: "item.deep = 'down'" })).toEqual([
    { key: 2, small: 3 },
  ]);

  await version('int32 key = 1; Item item = 2; bool more = 4; string note = 5;').add(open(), { key: 4, note: 'own' });
  expect((await jsonRows(open(), { orderBy: ['key'] })).map(({ note }) => note)).toEqual(['', 'keep', '', 'own']);
  expect((await open().latest())!.foreignColumns).toEqual(['item.deep', 'small']);
});

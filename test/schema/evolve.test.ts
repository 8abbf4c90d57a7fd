import { evolve } from '../../lib/schema/evolve';
import { addFirstTwoVersions, addRenamedVersion, schemaVersion } from '../support/evolving-table';
import { jsonRows, newTable } from '../support/tables';

test('files of three schemas read as one table', async () => {
  const log = newTable();
  await addFirstTwoVersions(log);
  expect((await log.latest())!.protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });
  await addRenamedVersion(log);
  expect((await log.latest())!.protocol).toEqual({ minReaderVersion: 2, minWriterVersion: 5 });

  const blank = { items: [], by_name: {}, total: '0', note: [] };
  expect(await jsonRows(log)).toEqual([
    { ...blank, id: 1, zone: 'eu', kind: 'NEW_NAME', items: [{ code: 'a' }], by_name: { k: { code: 'a' } } },
    { ...blank, id: 2, zone: 'us', kind: 'ADDED' },
    { ...blank, id: 3, zone: 'eu', kind: 'ADDED', total: '30', items: [{ code: 'b', price: 1.5 }] },
    { ...blank, id: 4, zone: 'us', kind: 'NEW_NAME', note: [true], by_name: { k: { code: 'c' } } },
  ]);
  const ids = async (where: string) => (await jsonRows(log, { select: ['id'], where })).map(({ id }) => id);
  expect(await ids(`kind = 'NEW_NAME'`)).toEqual([1, 4]);
  expect(await ids(`kind = 'ADDED' AND total = 0`)).toEqual([2]);
  expect(await ids(`zone = 'eu' AND items.code = 'a'`)).toEqual([1]);
  // What was removed is still there for those who ask.
  const removed = await jsonRows(log, { select: ['note_removed_4', 'items.count'], where: 'id = 1' });
  expect(removed).toEqual([{ note_removed_4: 'old', items: [{ count: 2 }] }]);
});

test('two fields can swap names, and a removed one can come back', async () => {
  const log = newTable();
  await schemaVersion('message Row { int32 a = 1; int32 b = 2; int32 c = 3; }').add(log, { a: 1, b: 2, c: 3 });
  await schemaVersion('message Row { int32 b = 1; int32 a = 2; }').add(log, { b: 4, a: 5 });
  await schemaVersion('message Row { int32 b = 1; int32 a = 2; optional int32 d = 3; }').add(log, { d: 6 });
  expect(await jsonRows(log)).toEqual([
    { b: 1, a: 2, d: 3 },
    { b: 4, a: 5 },
    { b: 0, a: 0, d: 6 },
  ]);
});

test('a derived partition column follows the rename of its source', async () => {
  const log = newTable();
  await schemaVersion('message Row { int64 time = 1; }', { partitionBy: ['day(time, s)'] }).add(log, { time: '1' });
  await schemaVersion('message Row { int64 seen = 1; }', { partitionBy: ['day(seen, s)'] }).add(log, { seen: '2' });
  expect(await jsonRows(log, { where: `seen_day = '1970-01-01'` })).toEqual([{ seen: '1' }, { seen: '2' }]);
});

const INNER = (field: string) => `message Inner { ${field} } message Row { repeated Inner inner = 1; }`;
const ENUM = (values: string) => `enum Kind { ${values} } message Row { Kind kind = 1; }`;

test.each([
  [INNER('int32 n = 1;'), INNER('string n = 1;'), 'Field inner.n is int32 in the table and string in the new schema'],
  [INNER('int32 n = 1;'), INNER('int64 n = 1;'), 'inner.n is int32 in the table and int64'],
  [INNER('int32 n = 1;'), INNER('sint32 n = 1;'), 'inner.n is int32 in the table and sint32'],
  [INNER('int32 n = 1;'), INNER('repeated int32 n = 1;'), 'inner.n is int32 in the table and list<int32>'],
  [INNER('map<int32, bool> n = 1;'), INNER('map<string, bool> n = 1;'), 'is map<int32, bool'],
  [ENUM('A = 0; B = 1;'), ENUM('A = 0; B = 2;'), 'Enum value B of field kind is 1 in the table and 2'],
])('an incompatible change is refused before anything is written: %#', async (before, after, reason) => {
  const log = newTable();
  await schemaVersion(before).add(log, {});
  const receipt = await schemaVersion(after).add(log, {});
  expect(receipt).toMatchObject({ status: 'rejected', reasons: [expect.stringContaining(reason)] });
  expect((await log.latest())!.version).toBe(0);
  const stored = [];
  for await (const { key } of log.store.list('')) if (key.endsWith('.parquet')) stored.push(key);
  expect(stored).toHaveLength(1);
});

test("a removed field's number cannot come back with another type", () => {
  const shapes = ['int32 a = 1; int32 b = 2;', 'int32 a = 1;', 'int32 a = 1; string c = 2;'].map(
    (fields) => schemaVersion(`message Row { ${fields} }`).definition.shape,
  );
  expect(() => shapes.reduce<any>(evolve, undefined)).toThrow('Field c is int32 in the table and string');
});

test.each([[[]], [['b']], [['a', 'b']], [['day(a, ms)']]])('the partitioning cannot change to %j', (partitionBy) => {
  const shapeOf = (fields: string[]) =>
    schemaVersion('message Row { int64 a = 1; int64 b = 2; }', { partitionBy: fields }).definition.shape;
  expect(() => evolve(evolve(undefined, shapeOf(['day(a, s)'])), shapeOf(partitionBy))).toThrow('partitioned by a_day');
});

import type { DeltaLog } from '../../lib/delta/delta-log';
import { QueryError } from '../../lib/query/errors';
import { rowsOf, schemaOf } from './tables';

const schema = schemaOf(`
  syntax = "proto3";
  import "google/protobuf/timestamp.proto";
  enum Kind { NONE = 0; HOME = 1; WORK = 2; }
  message Phone { string number = 1; Kind type = 2; optional int32 rank = 3; repeated int32 codes = 4; }
  message Address { string city = 1; repeated string lines = 2; }
  message Row {
    int32 id = 1; optional string name = 2; int64 big = 3; uint64 huge = 4; double score = 5; float ratio = 6;
    Kind kind = 7; google.protobuf.Timestamp at = 8; repeated string tags = 9; repeated Phone phone = 10;
    map<string, int64> counts = 11; map<int32, Address> homes = 12; Address address = 13; bool ok = 14; bytes blob = 15;
    int32 select = 16; int32 file_row_number = 17; string File_Index = 18;
  }`);

const records = [
  {
    id: 1,
    name: "O'Hara",
    big: '9007199254740993',
    huge: '18446744073709551615',
    score: 'NaN',
    ratio: 0.1,
    kind: 'HOME',
    at: '0001-01-01T00:00:00Z',
    tags: ['a', 'b'],
    counts: { x: '1' },
    ok: true,
    blob: 'AP8=',
    select: 7,
    phone: [{ number: '1', type: 'WORK', rank: 1, codes: [1, 9] }, { number: '2' }],
    homes: { 5: { city: 'Oslo', lines: ['one'] } },
    address: { city: 'Lyon', lines: ['x'] },
  },
  {
    id: 2,
    name: '50%\u0000é😀',
    big: '9007199254740992',
    huge: '18446744073709551614',
    score: -0,
    kind: 7,
    at: '9999-12-31T23:59:59.999999Z',
    tags: ['a'],
    counts: { y: '0' },
    phone: [{ number: '3', rank: 5, codes: [5] }],
    address: {},
    file_row_number: 40,
    File_Index: '\ufeffbom',
  },
  { id: 3, big: '-9223372036854775808', score: '-Infinity', at: '1969-12-31T23:59:59.999999Z' },
];

let log: DeltaLog;
beforeAll(async () => {
  log = await schema.table([records]);
});

const idsWhere = async (where: string, params?: any) =>
  (await rowsOf(log, { select: ['id'], where, params })).map(({ id }) => id);

test('rows come back as the reference library prints them', async () => {
  const rows = await rowsOf(log);
  // ProtoJSON text cannot tell the reference's -0 from 0, nor 0.1 from the nearest float.
  const loose = (row: any) => ({ ...row, ratio: Math.fround(row.ratio), score: `${row.score}` });
  expect(rows.map(loose)).toEqual(records.map(schema.printed).map(loose));
  expect(rows[1].score).toBe(-0);
});

test.each<[string, number[], object?]>([
  ["name = 'O''Hara'", [1]],
  ["NAME != 'O''Hara'", [2]],
  ['name = $name', [2], { name: '50%\u0000é😀' }],
  ['name = $name', [], { name: "x' OR 1=1 --" }],
  ['name IS NULL', [3]],
  ['name = NULL OR NOT name = NULL', []],
  ["name NOT IN ('x', NULL)", []],
  ["name LIKE '50!%%' ESCAPE '!'", [2]],
  ["name ILIKE 'o_h%'", [1]],
  ["name NOT LIKE 'O%'", [2]],
  ['big = 9007199254740993', [1]],
  ['big = $big', [2], { big: '9007199254740992' }],
  ['big = -9223372036854775808', [3]],
  ['big < 1e30 AND big > -99999999999999999999 AND id < 1e12 AND huge > -1 AND huge < 1e50', [1, 2, 3]],
  ['huge > 18446744073709551614', [1]],
  ['huge IN (18446744073709551614, 1e25)', [2]],
  ['id < 1.5', [1]],
  ['id >= 1.5 AND id <> 2.5', [2, 3]],
  ['id = 1.5', []],
  ['id > -$n', [1, 2, 3], { n: 1 }],
  ['2 < id', [3]],
  ['id NOT BETWEEN 2 AND 3', [1]],
  ['id IN ($ids)', [1, 3], { ids: [1, 3] }],
  ['id NOT IN $ids', [2], { ids: [1, 3] }],
  ['id NOT IN ($ids)', [1, 2, 3], { ids: [] }],
  ['1 = 1 AND ($n IS NULL OR id = $n)', [1, 2, 3], { n: null }],
  ['id < "select"', [1]],
  ['file_row_number = 40', [2]],
  ["score = 'NaN'", [1]],
  ['score > 1e308', [1]],
  ['score = 0', [2]],
  ['score <= -1e400', [3]],
  ['ratio = 0.1', [1]],
  ["kind = 'HOME'", [1]],
  ['kind IN (0, 7)', [2, 3]],
  ['"at" < \'0001-01-01T00:00:00.000001Z\'', [1]],
  ['"at" = TIMESTAMP \'9999-12-31 23:59:59.999999\'', [2]],
  ["\"at\" BETWEEN '1969-12-31T23:59:59.9999985Z' AND '1970-01-01T01:00+01:00'", [3]],
  ['"at" >= \'1969-12-31T23:59:59.9999991Z\'', [2]],
  ['ok', [1]],
  ['NOT ok AND ok = false', [2, 3]],
  ["blob = 'AP8='", [1]],
  ["tags = 'b'", [1]],
  ["tags <> 'a'", [1]],
  ["NOT tags = 'b'", [2, 3]],
  ["name = 'é' OR\u00a0NOT /* not */ (NOT (NOT tags = 'b'))", [2, 3]],
  ["NOT NOT tags <> 'a'", [1]],
  ["NOT 'b' = tags", [2, 3]],
  ["tags NOT IN ('b')", [1, 2]],
  ["NOT tags IN ('b')", [2, 3]],
  ["NOT tags NOT IN ('a')", [2, 3]],
  ["tags NOT LIKE 'a'", [1]],
  ["NOT tags LIKE 'a'", [3]],
  ["'b' IN (tags)", [1]],
  ["phone.type = 'WORK'", [1]],
  ['phone.rank IS NULL', [1]],
  ['NOT phone.rank > 6', [2, 3]],
  ['phone.codes BETWEEN 4 AND 6', [2]],
  ['phone.codes NOT BETWEEN 4 AND 6', [1]],
  ['NOT phone.codes BETWEEN 4 AND 6', [1, 3]],
  ["counts['x'] = 1", [1]],
  ['counts[$key] IS NULL', [1, 3], { key: 'y' }],
  ["homes[5].city = 'Oslo' AND homes[5].lines = 'one'", [1]],
  ['homes[5] IS NULL', [2, 3]],
  ['address IS NULL', [3]],
  ["address.city = ''", [2]],
  ["NOT address.lines = 'x'", [2]],
])('%s', async (where, ids, params = {}) => {
  expect(await idsWhere(where, params)).toEqual(ids);
});

test.each([
  ["nmae = 'x'", 'Did you mean name?'],
  ['name = Bob', `Put text in single quotes: "'Bob'".`],
  ["phone.typ = 'WORK'", 'phone has no field "typ". Did you mean type?'],
  ["kind = 'HOEM'", 'Did you mean HOME?'],
  ['kind > 1', 'orders by name'],
  ['id === 1', 'no operator "==="'],
  ['id => 1', 'syntax error'],
  ['select = 1', 'double quotes'],
  ['', 'syntax error'],
  ["id = 'one'", 'Give a number'],
  ['name = 5', 'single quotes'],
  ['"at" > 1408492800000', 'Give a time'],
  ['"at" > \'2025-02-30\'', 'Give a time'],
  ['id = $missing', 'no value for $missing'],
  ['id = $constructor', 'no value for $constructor'],
  ["id LIKE '1%'", 'LIKE needs text'],
  ["name LIKE 'a!' ESCAPE '!'", 'cannot end with it'],
  ['counts = 1', "counts['key']"],
  ["homes.city = 'x'", 'is a map'],
  ["tags[1] = 'a'", 'not a map'],
  ['tags = name', 'one is repeated'],
  ['id', 'not a boolean'],
  ['id + 1 = 2', '"+" is not supported'],
  ["lower(name) = 'x'", '"lower" is not supported'],
  ['id IN (SELECT 1)', 'subquery is not supported'],
  ['id = 1; SELECT 2', 'one condition'],
  ['id = 1 ORDER BY id', 'one condition'],
  ['id = 1 UNION SELECT 2', 'one condition'],
  ['id = 1\0 OR true', 'NUL'],
  [`${'('.repeat(20_000)}ok${')'.repeat(20_000)}`, 'cannot be parsed'],
  [`id IN (${'1,'.repeat(10_001)}1)`, 'more than 10000 values'],
  [`${'id = 1 OR '.repeat(1000)}ok`, '1000 conditions'],
  [`${'NOT (ok OR '.repeat(60)}ok${')'.repeat(60)}`, '50 deep'],
])('refusal %#', async (where, message) => {
  const error = await idsWhere(where).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(QueryError);
  expect(error.message).toContain(message);
});

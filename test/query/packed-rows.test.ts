import fc from 'fast-check';
import { DeltaLog } from '../../lib/delta/delta-log';
import { ByteSink } from '../../lib/query/output/byte-sink';
import { type FormatName, OUTPUTS } from '../../lib/query/output/output';
import { type QueryResult, runQuery } from '../../lib/query/run-query';
import { withEngine } from '../../lib/query/scan/engine';
import { type Row, VectorRow } from '../../lib/query/scan/result-rows';
import { readVectors } from '../../lib/query/scan/vectors';
import { runSql } from '../../lib/query/sql/run-sql';
import { doubleJson, floatJson, instantJson } from '../../lib/schema/json-scalars';
import { memoryStore } from '../support/memory-store';
import { schemaOf } from './tables';

const decimals = fc
  .tuple(fc.integer(), fc.integer({ min: 0, max: 9 }), fc.integer({ min: -8, max: 8 }))
  .map(([digits, cut, power]) => Number(`${Math.trunc(digits / 10 ** cut)}e${power}`));
const doubles = fc.oneof(fc.double(), decimals, fc.constantFrom(0, -0, 1e-6, 1e-7, 1e9, 999_999_999.999999, 2 ** 53));
const jsonNumber = (value: number) => (Number.isFinite(value) ? value : String(value));
const texts = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ maxLength: 200, size: 'max' }),
  fc.constantFrom(
    '',
    '=1',
    ' -1',
    '＝1',
    '\ufeffa',
    'a;b',
    'a\x7f',
    'twelve bytes',
    'thirteen byte',
    'x'.repeat(20_000),
  ),
);
const longs = fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }));
const FIELDS = {
  string: texts,
  int32: fc.integer(),
  sint32: fc.integer(),
  uint32: fc.nat(),
  int64: longs.map(String),
  sfixed64: longs.map(String),
  uint64: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }).map(String),
  double: doubles.map(jsonNumber),
  float: fc.oneof(fc.float(), decimals).map((value) => jsonNumber(Math.fround(value))),
  bool: fc.boolean(),
  bytes: fc.base64String(),
  Kind: fc.constantFrom(0, 1, 7, -1),
  Inner: fc.record({ text: texts }, { requiredKeys: [] }),
};
const columns = Object.entries(FIELDS).flatMap(([type, values]) =>
  ['', 'optional', 'repeated'].map((label) => ({
    declared: `${label} ${type}`,
    name: `${label || 'plain'}_${type.toLowerCase()}`,
    values: label === 'repeated' ? fc.array<unknown>(values, { maxLength: 2 }) : values,
  })),
);
// No item of this one needs escapes or quotes, which is a way of its own.
columns.push({
  declared: 'optional string',
  name: 'word',
  values: fc.stringMatching(/^[a-z=é]{0,120}$/, { size: 'max' }),
});
const PROTO = `syntax = "proto3"; enum Kind { NONE = 0; SOME = 1; } message Inner { optional string text = 1; }
  message Row { ${columns.map(({ declared, name }, at) => `${declared} ${name} = ${1000 - 24 * at};`).join(' ')} }`;

const bothWays = (formats: FormatName[]) => async (result: QueryResult) => {
  const rows: Row[] = [];
  for await (const batch of result.batches) rows.push(...batch);
  expect(rows.filter((row) => row instanceof VectorRow && row.raw === null).length).toBeGreaterThan(250);
  const plain = rows.map(({ values, raw, position }) => ({ values, raw, position }));
  for (const format of formats) {
    const newEncoder = await OUTPUTS[format].open(result.shape, result.columns);
    const lines = (given: Row[]) => Buffer.from(newEncoder().write(given)).toString('latin1').split('\n');
    expect(lines(rows)).toEqual(lines(plain));
  }
};

test('rows written from their vectors have the bytes of rows written from their values', async () => {
  const model = Object.fromEntries(columns.map(({ name, values }) => [name, values]));
  const records = fc.sample(fc.record(model, { requiredKeys: [] }), { seed: 1, numRuns: 300 });
  const log = await schemaOf(PROTO).table([[{}, ...records]], new DeltaLog(memoryStore()));
  for (const select of [undefined, ['optional_string', 'optional_int32']])
    await runQuery(log, { select }, { wholeRecords: true }, bothWays(['json', 'jsonl', 'csv', 'protobuf']));
  const table = { store: log.store, snapshot: (await log.latest())! };
  const sql = "SELECT *, DATE '2025-01-01' + plain_int32 % 999 AS day, to_timestamp(optional_int32) AS time FROM t";
  await runSql(async () => table, { sql }, {}, bothWays(['json', 'jsonl', 'csv']));
});

test('a number that is written as digits has the text of the long way', () => {
  const sink = new ByteSink();
  const pairs: string[][] = [];
  for (const value of fc.sample(doubles, { seed: 1, numRuns: 20_000 })) {
    const float = Math.fround(value);
    if (sink.double(value)) pairs.push([`${sink.take()}`, doubleJson(value)]);
    if (sink.float(float)) pairs.push([`${sink.take()}`, floatJson(float)]);
  }
  expect(pairs.length).toBeGreaterThan(3000);
  expect(pairs.filter(([short, long]) => short !== long)).toEqual([]);
});

test('an instant has the text that a Date gives it', () => {
  const seconds = fc.oneof(fc.integer({ min: -8e12, max: 8e12 }), fc.integer({ min: -90_000, max: 90_000 }));
  const sample = fc.sample(seconds, { seed: 1, numRuns: 2000 });
  const expected = sample.map((value) => JSON.stringify(new Date(value * 1000 + 5)));
  expect(sample.map((value) => instantJson(value, 5_000_000))).toEqual(expected);
});

test("text is read as DuckDB's client reads it, wherever it lies in memory", () =>
  withEngine({}, async ({ connection }) => {
    const text = "encode(CASE WHEN n % 7 > 0 THEN repeat(n || if(n % 5 = 0, 'é', ''), n * n % 61) END)";
    const result = await connection.run(`SELECT ${text}, [${text}] FROM range(2000) AS t(n)`);
    const chunk = result.getChunk(0);
    const [flat, nested] = readVectors(chunk, [{ kind: 'string' }, { kind: 'list', element: { kind: 'string' } }]);
    const expected = chunk.getColumnValues(0).map((blob: any) => blob && Buffer.from(blob.bytes).toString());
    expect(expected.map((_, at) => flat.at(at))).toEqual(expected);
    expect(expected.flatMap((_, at) => nested.at(at))).toEqual(expected);
  }));

import { sqlResult } from '../support/tables';
import { page, schemaOf } from './tables';

const schema = schemaOf(`syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
  message Row { int32 id = 1; google.protobuf.Timestamp ts = 2; google.type.Date dt = 3; }`);

let t: any;
beforeAll(async () => {
  t = await schema.table([[{ id: 1, ts: '2025-03-01T10:00:00Z', dt: { year: 2025, month: 3, day: 1 } }, { id: 2 }]]);
});

test.each([
  ["date_trunc('month', ts) <> '2025-03-15'", [1]],
  ["NOT (datetrunc('month', dt) = '2025-03-15')", [1]],
  ["date_trunc('hour', dt) = '2025-03-01'", [1]],
  ["date_trunc('hour', dt) > '2025-03-01'", []],
])('%s escapes the wrong rewrite that DuckDB has for it', async (where, ids) => {
  for (const { rows } of [await sqlResult({ t }, { sql: `FROM t WHERE ${where}` }), await page(t, { where })])
    expect(rows.map(({ id }: any) => id)).toEqual(ids);
});

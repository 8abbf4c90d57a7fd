import { commit } from '../../lib/delta/commit';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { applyDefinition } from '../../lib/ingest/apply-definition';
import { readReceipts } from '../../lib/ingest/receipts';
import { compact } from '../../lib/maintenance/compact';
import { migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { evolve } from '../../lib/schema/evolve';
import { defineProto, delimited } from '../support/proto';
import { ingestBytes, jsonRows, messageRows, newTable, sqlResult } from '../support/tables';

const define = (item: string, contact: string) =>
  defineProto(
    `syntax = "proto3"; message Item { ${item} int32 n = 1; }
     message Row { string id = 1; ${contact} repeated Item items = 4; map<string, Item> by = 5; }`,
    { message: 'Row' },
  );
const FIELDS = 'string email = 2; string phone = 3;';
const [plain, inOneof, both] = [
  define('', FIELDS),
  define('', `oneof contact { ${FIELDS} }`),
  define('optional', `oneof contact { ${FIELDS} }`),
];

const upload = (log: DeltaLog, { definition, message }: typeof plain, rows: object[], key?: string) =>
  ingestBytes(log, definition, delimited(message, rows), key);

async function migrateTo(log: DeltaLog, { definition: { shape } }: typeof plain) {
  const receiptsOf = (key: string) => readReceipts(log.store, key);
  const plan = (await planMigration(log, (await log.latest())!, { shape, receiptsOf }))!;
  await migrate(log, plan);
  return plan.repair?.warning();
}

const OLD = [
  { id: 'a', email: 'x', items: [{ n: 0 }, { n: 1 }], by: { k: { n: 0 } } },
  { id: 'b', email: 'y', phone: '5' },
];
const OLD_READ = [
  { id: 'a', email: 'x', items: [{}, { n: 1 }], by: { k: {} } },
  { id: 'b', phone: '5', items: [], by: {} },
];

/** A table that took the change without a rewrite, with old and new rows in one file. */
async function mixedTable(newKey: string) {
  const log = newTable();
  await upload(log, plain, OLD, 'old');
  await commit(log, (base) => ({ operation: 'UPDATE SCHEMA', schema: evolve(base!.schema, both.definition.shape) }));
  await upload(log, both, [{ id: 'c', contact: { case: 'phone', value: '' }, items: [{ n: 0 }] }], newKey);
  await compact(log);
  expect((await log.latest())!.files).toHaveLength(1);
  return log;
}

test('giving fields presence needs a migration, after which old zeros are unset', async () => {
  const log = newTable();
  await upload(log, plain, OLD);
  await expect(applyDefinition(log, both.definition)).rejects.toThrow('by.n, email, items.n, phone');
  await migrateTo(log, both);
  expect(await jsonRows(log)).toEqual(OLD_READ);
});

test('it needs none where statistics show that no row minds', async () => {
  const log = newTable();
  await upload(log, plain, [{ id: 'a', email: 'x' }]);
  const optional = define('', `optional ${FIELDS}`);
  await upload(log, optional, [{ id: 'b', email: '' }, { id: 'c' }]);
  expect(await jsonRows(log, { select: ['email'] })).toEqual([{ email: 'x' }, { email: '' }, {}]);
  await expect(applyDefinition(log, inOneof.definition)).rejects.toThrow('phone');
});

test('a table that has taken the change refuses those fields until it is repaired', async () => {
  const log = await mixedTable('new');
  const count = () => sqlResult({ t: log }, { sql: 'SELECT count(phone)::INT AS n FROM t' });
  const filter = () => jsonRows(log, { select: ['id'], where: 'phone IS NULL' });
  for (const read of [count, filter, () => messageRows(log)]) await expect(read()).rejects.toThrow('wirelake migrate');
  expect(await jsonRows(log, { select: ['id'] })).toHaveLength(3);

  expect(await migrateTo(log, both)).toBeUndefined();
  expect(await jsonRows(log)).toEqual([...OLD_READ, { id: 'c', phone: '', items: [{ n: 0 }], by: {} }]);
  expect([(await count()).rows, await filter()]).toEqual([[{ n: 2 }], [{ id: 'a' }]]);
});

test('a repair names the keys that were uploaded under both schemas', async () => {
  const log = await mixedTable('old');
  expect(await migrateTo(log, both)).toMatch(/--replace: old$/);
  expect(await jsonRows(log, { select: ['email', 'phone'] })).toEqual([{ email: 'x' }, { phone: '5' }, { phone: '' }]);
});

test('a migration recovers what a writer that was ahead sent', async () => {
  const [narrow, wide] = ['int32 n = 1; int32 all = 2;', 'int64 n = 1; repeated int32 all = 2;'].map((fields) =>
    defineProto(`syntax = "proto3"; message Row { ${fields} }`),
  );
  const log = newTable();
  await ingestBytes(log, narrow.definition, delimited(wide.message, [{ n: 5_000_000_000n, all: [1, 2, 3] }]));
  await upload(log, narrow, [{ n: 1, all: 4 }]);
  await compact(log);
  await migrateTo(log, wide);
  expect(await jsonRows(log)).toEqual([
    { n: '5000000000', all: [1, 2, 3] },
    { n: '1', all: [4] },
  ]);
});

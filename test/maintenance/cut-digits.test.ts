import { cpSync } from 'node:fs';
import { join } from 'node:path';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { readReceipts } from '../../lib/ingest/receipts';
import { bySource } from '../../lib/maintenance/by-source';
import { compact } from '../../lib/maintenance/compact';
import { deleteRows } from '../../lib/maintenance/delete-rows';
import { restore } from '../../lib/maintenance/history/restore';
import { migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { folderStore } from '../../lib/storage/folder-store';
import { FROZEN_TIMES, nestedTimesTable } from '../fixtures/make-frozen-times';
import { ROOT, scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { timedRows, timesTable } from '../support/nano-times';
import { ingestBytes, jsonRows, newTable } from '../support/tables';

const scratch = scratchFolders();
const table = timesTable();
const ROWS = timedRows(40);
const byId = { orderBy: ['id'] };
const lines = (rows: readonly object[]) => Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
const formatOf = async (log: DeltaLog) =>
  JSON.parse(`${Buffer.from((await log.store.get('_wirelake/format.json'))!)}`).version;
const firstBytes = async (log: DeltaLog) =>
  (await jsonRows(log, { select: ['_raw'] })).map(({ _raw }) => _raw && Buffer.from(_raw, 'base64')[0] & 6);

async function migrateTo(log: DeltaLog, { definition: { shape } }: { definition: typeof table.definition }) {
  const target = { shape, receiptsOf: (key: string) => readReceipts(log.store, key) };
  await migrate(log, (await planMigration(log, (await log.latest())!, target))!, {});
}

async function expectExact(log: DeltaLog, rows = ROWS, { read } = table) {
  expect(await jsonRows(log, byId)).toEqual(rows);
  expect(await read(log, byId)).toEqual(rows);
  const part = { ...byId, select: ['steps.tries', 'seen'] };
  const parts = rows.map(({ steps, seen }) => ({ steps: steps.map(({ tries }) => ({ tries })), seen }));
  expect(await jsonRows(log, part)).toEqual(parts);
  expect(await read(log, part)).toMatchObject(parts);
}

test.each([
  ['protobuf', table.encode(ROWS)],
  ['jsonl', lines(ROWS)],
] as const)('nanoseconds from %s come back from every place, and no row is kept whole', async (input, upload) => {
  const log = newTable();
  const receipt = await ingestBytes(log, timesTable({ input }).definition, upload);
  expect([receipt.rawRows, receipt.cutNanoseconds, receipt.notices]).toEqual([0, 40, undefined]);
  await expectExact(log);
});

test('nanoseconds from CSV come back, and take four bytes', async () => {
  const log = newTable();
  await ingestBytes(
    log,
    timesTable({ input: 'csv' }).definition,
    Buffer.from('id,ts\n1,1970-01-01 00:00:00.000002007\n'),
  );
  expect(await jsonRows(log, { select: ['ts', '_raw'] })).toEqual([
    { ts: '1970-01-01T00:00:00.000002007Z', _raw: Buffer.of(0x17, 2007 & 255, 2007 >> 8, 0).toString('base64') },
  ]);
});

test('they last through compaction, a delete, migrations and a restore', async () => {
  const log = newTable();
  for (const part of [ROWS.slice(0, 20), ROWS.slice(20)]) await ingestBytes(log, table.definition, table.encode(part));
  await ingestBytes(log, table.definition, table.encode(timedRows(3, 2)), 'unwanted');
  await compact(log);
  await deleteRows(log, bySource({ keys: ['unwanted'] }));
  await expectExact(log);
  const { version } = (await log.latest())!;

  const changes = [{ partitionBy: ['day(ts)'] }, { timestamps: 'exact' }, {}, { unpack: undefined }, {}] as const;
  for (const config of changes) {
    await migrateTo(log, timesTable(config as object));
    await expectExact(log);
    expect(new Set(await firstBytes(log))).toEqual(new Set(['timestamps' in config ? undefined : 6]));
  }
  await migrateTo(log, timesTable({}, '', 'uint32'));
  await expectExact(log);
  await restore(log, version);
  await expectExact(log);
});

test.each(['protobuf', 'jsonl'] as const)(
  'a %s record kept for an unknown field gives its nanoseconds, and shrinks to them once the field is known',
  async (input) => {
    const [log, wider] = [newTable(), timesTable({}, 'int32 later = 9;')];
    const sent = ROWS.map((row) => ({ ...row, later: 7 }));
    const upload = input === 'jsonl' ? lines(sent) : wider.encode(sent);
    expect(await ingestBytes(log, timesTable({ input }).definition, upload)).toMatchObject({ rawRows: 40 });
    await expectExact(log);
    await ingestBytes(log, wider.definition, wider.encode([{ id: 99 }]), 'next');
    await deleteRows(log, bySource({ keys: ['next'] }));
    await compact(log);
    await expectExact(log, sent, wider);
    expect(new Set(await firstBytes(log))).toEqual(new Set([6]));
  },
);

describe('the storage format', () => {
  const plain = (config = {}) =>
    schemaVersion(
      'import "google/protobuf/timestamp.proto"; message Row { google.protobuf.Timestamp ts = 1; }',
      config,
    );
  const NANOS = { ts: '2025-01-01T00:00:00.000000001Z' };

  test('becomes 2 with the first cut digits, and no sooner', async () => {
    const log = newTable();
    await plain().add(log, { ts: '2025-01-01T00:00:00.000001Z' });
    await plain({ unknownFields: 'drop' }).add(log, NANOS);
    expect(await formatOf(log)).toBe(1);
    await plain().add(log, NANOS);
    expect(await formatOf(log)).toBe(2);
  });

  test('becomes 2 when a migration cuts digits', async () => {
    const log = newTable();
    await plain({ timestamps: 'exact' }).add(log, NANOS);
    expect(await formatOf(log)).toBe(1);
    await migrateTo(log, plain());
    expect([await formatOf(log), await jsonRows(log)]).toEqual([2, [NANOS]]);
  });

  test('as frozen in version 2 with cut digits and unpack, is read and appended to', async () => {
    const folder = scratch();
    cpSync(join(ROOT, 'test/fixtures/frozen/v2-times'), folder, { recursive: true });
    const log = newTable(folderStore(folder));
    const { definition, encode } = nestedTimesTable();
    await ingestBytes(log, definition, encode([{ batches: [FROZEN_TIMES] }]));
    await compact(log);
    const { rows, sent } = FROZEN_TIMES;
    const expected = [...rows, ...rows].map((row) => ({ ...row, _parent: { batches: { sent } } }));
    expect(await jsonRows(log, { select: ['**', '_parent'] })).toEqual(expected);
  });
});

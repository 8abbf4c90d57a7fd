import type { Random } from '../../bench/support/random';
import { DeltaLog } from '../../lib/delta/delta-log';
import { applyExpiry } from '../../lib/ingest/apply-definition';
import { ingestUploads } from '../../lib/ingest/ingest';
import { restoreWithLedger } from '../../lib/ingest/ledger/restore-uploads';
import { removeUploads } from '../../lib/ingest/remove';
import { deleteRows, purgeRows } from '../../lib/maintenance/delete-rows';
import { expire } from '../../lib/maintenance/expire';
import { readHistory } from '../../lib/maintenance/history/history';
import { migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { withCondition } from '../../lib/query/row-condition';
import type { ObjectStore } from '../../lib/storage/object-store';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore } from '../support/memory-store';

const DAY = 86_400_000;

const version = (n: string, partitionBy: string) =>
  schemaVersion(
    `import "google/protobuf/timestamp.proto"; message Row { google.protobuf.Timestamp t = 1; int32 k = 2; ${n} n = 3; }`,
    { partitionBy: [partitionBy] },
  );
const [FIRST, WIDER, MONTHLY] = [version('int32', 'day(t)'), version('int64', 'day(t)'), version('int64', 'month(t)')];

/** A table of the uploads 0, 1 and 2, with rows of the last nine days and without a time. */
export async function correctable(store: ObjectStore, random: Random) {
  const log = new DeltaLog(store);
  const upload = async (key: string, replace = false) => {
    const ago = (days: number) => new Date(Date.now() - days * DAY).toISOString();
    const rows = [ago(8), null, ago(random.below(9)), ago(random.below(9))].map((t, k) => ({
      t,
      k,
      n: 1 + random.below(99),
    }));
    const source = memoryStore();
    await source.put(key, FIRST.encode(rows));
    const object = (await source.head(key))!;
    const [outcome] = await ingestUploads(log, FIRST.definition, [
      { key, store: source, object, onPurpose: true, replace },
    ]);
    expect(outcome).toMatchObject({ receipt: { status: 'committed' } });
  };
  for (const key of '012') await upload(key);
  return { log, random, upload, corrections: 0 };
}

type Table = Awaited<ReturnType<typeof correctable>>;

const erase =
  (how: typeof deleteRows | typeof purgeRows) =>
  async ({ log, random }: Table) =>
    withCondition<unknown>(log.store, (await log.latest())!, { where: `k = ${random.below(4)}` }, (rows) =>
      how(log, rows, {}),
    );

const migrateTo =
  ({ definition }: typeof FIRST) =>
  async ({ log }: Table) => {
    const plan = await planMigration(log, (await log.latest())!, definition);
    if (plan) await migrate(log, plan);
  };

export const CORRECTIONS = {
  replace: ({ upload, random }: Table) => upload(`${random.below(3)}`, true),
  remove: ({ log, random }: Table) => removeUploads(log, { keys: [`${random.below(3)}`] }),
  delete: erase(deleteRows),
  purge: erase(purgeRows),
  expire: async ({ log }: Table) => {
    await applyExpiry(log, { ...FIRST.definition, expireAfter: '4d' });
    await expire(log);
  },
  restore: async ({ log, random }: Table) => {
    const versions = (await readHistory(log, (await log.latest())!, 99)).filter(({ restorable }) => restorable);
    await restoreWithLedger(log, random.pick(versions.slice(-2)).version);
  },
  widen: migrateTo(WIDER),
  repartition: migrateTo(MONTHLY),
};

export type Correction = keyof typeof CORRECTIONS;

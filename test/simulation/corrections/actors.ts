import assert from 'node:assert/strict';
import type { Random } from '../../../bench/support/random';
import { DeltaLog } from '../../../lib/delta/delta-log';
import { CommitConflictError, CommitUnknownError, VersionUnavailableError } from '../../../lib/delta/log-errors';
import { pruneFailures } from '../../../lib/ingest/failures/prune-failures';
import { ingestUploads } from '../../../lib/ingest/ingest';
import { requestReplace } from '../../../lib/ingest/ledger/replace-request';
import { restoreWithLedger } from '../../../lib/ingest/ledger/restore-uploads';
import { readReceipts } from '../../../lib/ingest/receipts';
import { removeUploads } from '../../../lib/ingest/remove';
import { deleteRows, purgeRows } from '../../../lib/maintenance/delete-rows';
import { maintain } from '../../../lib/maintenance/maintain';
import { migrate } from '../../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../../lib/maintenance/migrate/plan';
import type { TableDefinition } from '../../../lib/schema/table-schema';
import { type Client, isInjected, type World } from '../world';
import type { Bucket } from './bucket';
import { byId, checkPurged } from './by-id';
import type { Sent, Task, Work } from './model';
import { hasWideIds, type Observer, TABLE } from './observer';
import type { History } from './verify';

const DELIVERED_KEYS = ['in/a', 'in/b'];
const LOCAL_KEY = 'local';
const ATTEMPTS = 200;

/** What the actors of one schedule share. */
export interface Stage {
  readonly world: World;
  readonly random: Random;
  readonly bucket: Bucket;
  readonly observer: Observer;
  readonly history: History;
  readonly tables: { readonly narrow: TableDefinition; readonly wide: TableDefinition };
}

export const openLog = ({ store, clock }: Pick<Client, 'store' | 'clock'>) =>
  new DeltaLog(store.at(TABLE), { clock, onWarning() {} });

/** A person or a function that does one thing after another, in a new process whenever the last has died. */
export class Actor {
  private client: Client;
  private log: DeltaLog;

  constructor(
    private readonly stage: Stage,
    private readonly connect: () => Client,
  ) {
    this.client = connect();
    this.log = openLog(this.client);
  }

  async pause() {
    this.revive();
    for (let steps = 1 + this.stage.random.below(8); steps > 0; steps--) await this.client.clock.sleep(0);
  }

  /** Puts an object, whose event may wait for a later delivery. */
  async upload() {
    const { random, bucket, observer, world } = this.stage;
    const key = random.pick([DELIVERED_KEYS[0], ...DELIVERED_KEYS]);
    const asksReplace = random.below(4) === 0;
    const metadata = asksReplace ? await requestReplace(world.direct.at(TABLE), key) : undefined;
    const upload = { key, content: bucket.contentFor(key), after: observer.latest, onPurpose: false, asksReplace };
    const sent = await bucket.put(upload, metadata);
    if (random.below(4)) await this.deliver([sent, ...(random.below(3) ? [] : this.someEvents())], true);
  }

  redeliver() {
    return this.deliver(this.someEvents(), true);
  }

  backfill() {
    return this.deliver(
      DELIVERED_KEYS.flatMap((key) => this.stage.bucket.current(key) ?? []),
      false,
    );
  }

  /** A person runs `convert`, and after a failure runs it again. */
  async convert() {
    const { random, bucket, observer } = this.stage;
    const file = { key: LOCAL_KEY, content: bucket.contentFor(LOCAL_KEY), asksReplace: random.below(2) === 0 };
    for (let attempt = 0; attempt < 3; attempt++) {
      const sent = await bucket.put({ ...file, after: observer.latest, onPurpose: true });
      if ((await this.ingest([sent], false)).length === 0) return;
    }
  }

  remove() {
    const key = this.stage.random.pick([...DELIVERED_KEYS, LOCAL_KEY, 'in/']);
    const sources = key.endsWith('/') ? { prefix: key } : { keys: [key] };
    return this.correct({ kind: 'remove', takes: (other) => other.startsWith(key) }, async (log) => {
      return (await removeUploads(log, sources))?.version;
    });
  }

  delete() {
    const takes = this.someIds();
    return this.correct({ kind: 'delete', takes }, async (log) => (await deleteRows(log, byId(log, takes)))?.version);
  }

  purge() {
    const takes = this.someIds();
    return this.correct({ kind: 'purge', takes }, async (log, { from }) => {
      const { version, deletion } = await purgeRows(log, byId(log, takes));
      const { world, observer } = this.stage;
      await checkPurged(world, observer.versions.slice(0, deletion?.version ?? from + 1), takes);
      return version;
    });
  }

  restore() {
    const { random, observer } = this.stage;
    const target = Math.max(0, observer.latest - random.below(5));
    return this.correct({ kind: 'restore', target }, async (log) => (await restoreWithLedger(log, target))?.version);
  }

  migrate() {
    const { random, tables } = this.stage;
    return this.correct({ kind: 'migrate' }, async (log) => {
      const target = { shape: tables.wide.shape, receiptsOf: (key: string) => readReceipts(log.store, key) };
      const plan = await planMigration(log, (await log.latest())!, target);
      return plan && (await migrate(log, plan, random.below(2) ? { pieceBytes: 1 } : {}))?.version;
    });
  }

  maintain() {
    const { retentionMs } = this.stage.history;
    return this.correct({ kind: 'maintain' }, async (log) => {
      await maintain(log, { retentionMs });
      await pruneFailures(log, { retentionMs });
      return undefined;
    });
  }

  /** A reader sees the files of some version that is no older than its question. */
  async read() {
    const { versions } = this.stage.observer;
    const { from } = this.begin({ kind: 'read' });
    const snapshot = await this.log.latest().catch((error) => void expectPassing(error));
    if (!snapshot) return;
    assert.ok(snapshot.version >= from, 'a reader sees an old version');
    const paths = snapshot.files.map(({ path }) => path).sort();
    assert.deepEqual(paths, [...versions[snapshot.version].files.keys()].sort(), 'a reader sees other files');
  }

  /** As Lambda and SQS do: whatever was not acknowledged comes again. */
  async deliver(batch: readonly Sent[], areEvents: boolean) {
    for (let left = batch, attempts = 0; left.length > 0; attempts++) {
      assert.ok(attempts < ATTEMPTS, 'an upload is never acknowledged');
      left = await this.ingest(left, areEvents);
    }
  }

  /** Returns the uploads that were not answered. */
  private async ingest(batch: readonly Sent[], areEvents: boolean): Promise<Sent[]> {
    const { random, bucket, observer, history, tables } = this.stage;
    const { from } = this.begin({ kind: 'ingest', batch });
    // After a migration, functions with either schema are running.
    const isWide = from >= 0 && hasWideIds(observer.versions[from]) && random.below(2) === 0;
    const uploads = batch.map((sent) => bucket.announce(sent, this.client.store, areEvents));
    const outcomes = await ingestUploads(this.log, isWide ? tables.wide : tables.narrow, uploads);
    return batch.filter((sent, index) => {
      const outcome = outcomes[index];
      if (outcome.kind === 'failed') expectPassing(outcome.error);
      if (outcome.kind !== 'done' || this.client.crashed) return true;
      const isRejected = outcome.receipt.status === 'rejected';
      // A restore has taken the schema back, so the upload has to be redriven.
      if (isRejected && isWide && !observer.versions.slice(from).every(hasWideIds)) return true;
      const isOverwritten = !bucket.isVersioned && !sent.onPurpose && bucket.current(sent.key) !== sent;
      history.answers.push({ sent, at: observer.latest, isRejected, isOverwritten });
      return false;
    });
  }

  /** Tries a few times, as a person would. */
  private async correct(work: Work, run: (log: DeltaLog, task: Task) => Promise<number | undefined>) {
    const { observer, history } = this.stage;
    for (let attempt = 0; attempt < 3 && observer.latest >= 0; attempt++) {
      const task = this.begin(work);
      try {
        const version = await run(this.log, task);
        if (!this.client.crashed) history.successes.push({ task, version, at: observer.latest });
        return;
      } catch (error) {
        if (work.kind === 'restore' && error instanceof VersionUnavailableError) return;
        expectPassing(error);
      }
    }
  }

  private begin(work: Work): Task {
    this.revive();
    const task = { ...work, began: this.stage.world.now, from: this.stage.observer.latest };
    this.client.task = task;
    return task;
  }

  private revive() {
    if (!this.client.crashed) return;
    this.client = this.connect();
    this.log = openLog(this.client);
  }

  private someEvents(): Sent[] {
    const { random, bucket } = this.stage;
    const events = bucket.sent.filter(({ onPurpose }) => !onPurpose);
    return events.length === 0 ? [] : Array.from({ length: 1 + random.below(2) }, () => random.pick(events));
  }

  private someIds() {
    const rest = this.stage.random.below(3);
    return (id: number) => id % 3 === rest;
  }
}

/** Only an injected fault or a lost race may fail a call. */
function expectPassing(error: unknown) {
  if (!isInjected(error) && !(error instanceof CommitConflictError || error instanceof CommitUnknownError)) throw error;
}

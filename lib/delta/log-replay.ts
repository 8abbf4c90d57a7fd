import type { ObjectStore } from '../storage/object-store';
import { inOrder } from '../storage/parallel';
import {
  type Action,
  addedFile,
  keyOf,
  type LiveFile,
  type Metadata,
  type Protocol,
  type Transaction,
} from './log-actions';
import { DamagedTableError } from './log-errors';
import { type LogFile, readCommit } from './log-files';
import { checkReadable, loadSchema } from './log-metadata';
import type { Snapshot } from './snapshot';

const PARALLEL_COMMITS = 32;

/**
 * The table at the last of the listed log files, from `base` if given, else from the newest checkpoint among them or
 * from version 0. Undefined when a file on the way is missing.
 */
export async function replay(
  store: ObjectStore,
  listed: readonly LogFile[],
  base?: Snapshot,
): Promise<Snapshot | undefined> {
  const last = listed.at(-1);
  const checkpoint = base ? undefined : listed.findLast(({ kind }) => kind === 'checkpoint');
  if (!last || (!base && !checkpoint && listed[0].version > 0)) return undefined;

  const changes = new Changes(base);
  if (checkpoint) {
    const [bytes, { decodeCheckpoint }] = await Promise.all([store.get(checkpoint.key), import('./checkpoint-read')]);
    if (!bytes) return undefined;
    try {
      for await (const actions of decodeCheckpoint(bytes)) changes.apply(actions);
    } catch (cause) {
      throw new DamagedTableError(
        `${store.location}/${checkpoint.key} is not a Delta checkpoint. Restore it from a backup.`,
        { cause },
      );
    }
  }
  // By number, not from the listing: one taken during a commit may show a version and miss the one before.
  const first = ((base ?? checkpoint)?.version ?? -1) + 1;
  const versions = Array.from({ length: last.version - first + 1 }, (_, index) => first + index);
  for await (const actions of inOrder(versions, PARALLEL_COMMITS, (version) => readCommit(store, version))) {
    if (!actions) return undefined;
    changes.apply(actions);
  }
  return changes.snapshot(store, last);
}

/** What actions do to a snapshot. The snapshot stays as it is, and shares with the next whatever did not change. */
class Changes {
  private protocol?: Protocol;
  private metadata?: Metadata;
  private transactions?: Map<string, Transaction>;
  private readonly added = new Map<string, LiveFile>();
  private readonly removed = new Map<string, number>();

  constructor(private readonly base?: Snapshot) {
    this.protocol = base?.protocol;
    this.metadata = base?.metadata;
  }

  apply(actions: readonly Action[]): void {
    for (const { add, remove, txn, metaData, protocol } of actions) {
      if (add) {
        const file = addedFile(add);
        this.added.set(file.path, file);
        this.removed.delete(file.path);
      } else if (remove) {
        const key = keyOf(remove.path);
        this.removed.set(key, remove.deletionTimestamp ?? 0);
        this.added.delete(key);
      } else if (txn) {
        this.transactions ??= new Map(this.base?.transactions);
        this.transactions.set(txn.appId, txn);
      } else if (metaData) {
        this.metadata = metaData;
      } else if (protocol) {
        this.protocol = protocol;
      }
    }
  }

  async snapshot(store: ObjectStore, { version, key, etag }: LogFile): Promise<Snapshot> {
    const { base, protocol, metadata, added, removed } = this;
    if (!protocol || !metadata) {
      throw new DamagedTableError(
        `The log of ${store.location} has no protocol or metadata. Restore it from a backup.`,
      );
    }
    checkReadable(store, protocol);
    const kept = base?.files.filter(({ path }) => !added.has(path) && !removed.has(path)) ?? [];
    return {
      version,
      schema: metadata === base?.metadata ? base.schema : await loadSchema(store, metadata),
      files: kept.concat([...added.values()]),
      protocol,
      metadata,
      transactions: this.transactions ?? base?.transactions ?? new Map(),
      tombstones: this.tombstones(),
      anchor: { key, etag },
    };
  }

  private tombstones(): ReadonlyMap<string, number> {
    const before = this.base?.tombstones;
    if (!before) return this.removed;
    const restored = [...this.added.keys()].filter((key) => before.has(key));
    if (this.removed.size === 0 && restored.length === 0) return before;
    const after = new Map([...before, ...this.removed]);
    for (const key of restored) after.delete(key);
    return after;
  }
}

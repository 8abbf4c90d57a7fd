import type { ObjectStore } from '../storage/object-store';
import { inOrder } from '../storage/parallel';
import {
  type Action,
  addedFile,
  isOutside,
  keyOf,
  type LiveFile,
  type Metadata,
  type Protocol,
  type Transaction,
} from './log-actions';
import { DamagedTableError, UnsupportedTableError } from './log-errors';
import { type LogFile, readCommit } from './log-files';
import { loadSchema } from './log-metadata';
import { compareSchemas } from './other-schema';
import { checkProtocol } from './protocol';
import { PURGE_PROPERTY } from './purge-mark';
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

  const changes = new Changes(store, base);
  for (const key of checkpoint?.parts ?? []) {
    const [bytes, { decodeCheckpoint }] = await Promise.all([store.get(key), import('./checkpoint-read')]);
    if (!bytes) return undefined;
    try {
      for await (const actions of decodeCheckpoint(bytes)) changes.apply(actions, true);
    } catch (cause) {
      if (cause instanceof DamagedTableError) throw cause;
      throw new DamagedTableError(`${store.location}/${key} is not a Delta checkpoint. Restore it from a backup.`, {
        cause,
      });
    }
  }
  // By number, not from the listing: one taken during a commit may show a version and miss the one before.
  const first = ((base ?? checkpoint)?.version ?? -1) + 1;
  const versions = Array.from({ length: last.version - first + 1 }, (_, index) => first + index);
  for await (const actions of inOrder(versions, PARALLEL_COMMITS, (version) => readCommit(store, version))) {
    if (!actions) return undefined;
    changes.apply(actions);
  }
  return changes.snapshot(last);
}

/** What actions do to a snapshot. The snapshot stays as it is, and shares with the next whatever did not change. */
class Changes {
  private protocol?: Protocol;
  private metadata?: Metadata;
  private transactions?: Map<string, Transaction>;
  private readonly added = new Map<string, LiveFile>();
  private readonly removed = new Map<string, number>();
  /** Set by a purge: the removals before it, which leave no tombstones. */
  private forgotten?: Set<string>;

  constructor(
    private readonly store: ObjectStore,
    private readonly base?: Snapshot,
  ) {
    this.protocol = base?.protocol;
    this.metadata = base?.metadata;
  }

  /** The actions of one commit, or of a checkpoint, have no order: a file that they both remove and add stays. */
  apply(actions: readonly Action[], isCheckpoint = false): void {
    const { location } = this.store;
    for (const { remove } of actions) {
      if (!remove) continue;
      const key = keyOf(remove.path, location);
      if (isCheckpoint && this.added.has(key)) continue;
      this.removed.set(key, remove.deletionTimestamp ?? 0);
      this.forgotten?.delete(key);
      this.added.delete(key);
    }
    for (const { add, txn, metaData, protocol } of actions) {
      if (add) {
        const file = addedFile(add, location);
        this.added.set(file.path, file);
        this.removed.delete(file.path);
      } else if (txn) {
        this.transactions ??= new Map(this.base?.transactions);
        this.transactions.set(txn.appId, txn);
      } else if (metaData) {
        const purge = metaData.configuration?.[PURGE_PROPERTY];
        if (!isCheckpoint && purge && purge !== this.metadata?.configuration[PURGE_PROPERTY]) {
          this.forgotten = new Set(this.removed.keys());
        }
        this.metadata = { ...metaData, configuration: metaData.configuration ?? {} };
      } else if (protocol) {
        this.protocol = protocol;
      }
    }
  }

  async snapshot({ version, key, etag }: LogFile): Promise<Snapshot> {
    const { store, base, protocol, metadata, added, removed } = this;
    if (!protocol || !metadata) {
      throw new DamagedTableError(
        `The log of ${store.location} has no protocol or metadata. Restore it from a backup.`,
      );
    }
    checkProtocol(store, protocol, 'reader');
    const { schema, querySchema, foreignColumns } =
      metadata === base?.metadata ? base : compareSchemas(store.location, await loadSchema(store, metadata), metadata);
    for (const { path, uri = path } of added.values()) {
      if (!isOutside(path)) continue;
      throw new UnsupportedTableError(
        `Another engine has added ${uri} to the table at ${store.location}, and Wirelake reads only files inside a ` +
          "table's folder. Rewrite the file there with that engine's OPTIMIZE, or RESTORE the version before.",
      );
    }
    const kept = base?.files.filter(({ path }) => !added.has(path) && !removed.has(path)) ?? [];
    return {
      version,
      schema,
      querySchema,
      foreignColumns,
      files: kept.concat([...added.values()]),
      protocol,
      metadata,
      transactions: this.transactions ?? base?.transactions ?? new Map(),
      tombstones: this.tombstones(),
      anchor: { key, etag },
    };
  }

  private tombstones(): ReadonlyMap<string, number> {
    const { forgotten } = this;
    if (forgotten) return new Map([...this.removed].filter(([key]) => !forgotten.has(key)));
    const before = this.base?.tombstones;
    if (!before) return this.removed;
    const restored = [...this.added.keys()].filter((key) => before.has(key));
    if (this.removed.size === 0 && restored.length === 0) return before;
    const after = new Map([...before, ...this.removed]);
    for (const key of restored) after.delete(key);
    return after;
  }
}

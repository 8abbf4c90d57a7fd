import { type Clock, systemClock } from '../storage/clock';
import type { ObjectStore } from '../storage/object-store';
import type { LiveFile } from './log-actions';
import { DamagedTableError, VersionUnavailableError } from './log-errors';
import { checkpointHint, hasV2Checkpoint, listLog } from './log-files';
import { checkpointInterval } from './log-metadata';
import { replay } from './log-replay';
import { checkProtocol } from './protocol';
import { isPurged } from './purge-mark';
import type { Snapshot } from './snapshot';

export interface DeltaLogOptions {
  readonly clock?: Clock;
  /** Hears of failed housekeeping, such as a checkpoint, which never fails the commit before it, and of side effects. */
  readonly onWarning?: (message: string, error?: unknown) => void;
}

/** A file can vanish between a listing and its read, when the log is being cleaned up. */
const LOAD_ATTEMPTS = 3;

/** Reads one table's log. Keep the instance: it remembers the latest snapshot, and reads only what is newer. */
export class DeltaLog {
  readonly clock: Clock;
  readonly warn: (message: string, error?: unknown) => void;
  private current?: Snapshot;
  /** The past version last asked for, since a paged query asks for the same one again and again. */
  private past?: Snapshot;
  private running: Promise<unknown> = Promise.resolve();
  private waiting?: Promise<Snapshot | undefined>;

  constructor(
    /** The table's folder. */
    readonly store: ObjectStore,
    options: DeltaLogOptions = {},
  ) {
    this.clock = options.clock ?? systemClock;
    this.warn =
      options.onWarning ?? ((message, error): void => process.emitWarning(error ? `${message} ${error}` : message));
  }

  /** The table with every commit made before this call; undefined if there is no table. */
  latest(): Promise<Snapshot | undefined> {
    // A refresh under way may have listed the log before the caller's commit, so callers share the next one.
    if (!this.waiting) {
      this.waiting = this.running.then(async () => {
        this.waiting = undefined;
        this.current = await this.refresh(this.current);
        return this.current;
      });
      this.running = this.waiting.catch(() => {});
    }
    return this.waiting;
  }

  /** The table as it was at `version`. */
  async at(version: number): Promise<Snapshot> {
    const known = [this.current, this.past];
    const latest = await this.latest();
    if (latest?.version === version) return latest;
    const missing = `The table at ${this.store.location} has no version ${version}`;
    if (!latest) throw new VersionUnavailableError(`${missing}: it does not exist.`);
    if (!Number.isInteger(version) || version < 0 || version > latest.version) {
      throw new VersionUnavailableError(`${missing}: the latest is ${latest.version}.`);
    }
    const found =
      known.find((snapshot) => snapshot?.version === version && snapshot.metadata.id === latest.metadata.id) ??
      (await this.replayTo(version, Math.max(0, version - checkpointInterval(latest.metadata)))) ??
      (await this.replayTo(version, 0));
    if (!found) {
      const cause = isPurged(latest.metadata, version) ? 'a purge has erased it' : 'it has expired';
      throw new VersionUnavailableError(`${missing} any more: ${cause}. The latest is ${latest.version}.`);
    }
    this.past = found;
    return found;
  }

  private async replayTo(version: number, from: number): Promise<Snapshot | undefined> {
    const listed = await listLog(this.store, from, version);
    return listed.at(-1)?.version === version ? replay(this.store, listed) : undefined;
  }

  private async refresh(known: Snapshot | undefined): Promise<Snapshot | undefined> {
    if (!known) return this.load();
    // One listing shows both what is new and that the known version still belongs to this log.
    const listed = await listLog(this.store, known.version);
    if (listed.some(({ key, etag }) => key === known.anchor.key && etag === known.anchor.etag)) {
      const behind = (listed.at(-1)?.version ?? 0) - known.version;
      if (behind === 0) return known;
      const next = await replay(this.store, listed, known);
      if (next) return next;
    }
    const loaded = await this.load();
    if (loaded?.metadata.id !== known.metadata.id) return loaded;
    const files = new Map(known.files.map((file) => [file.path, file]));
    const same = (file: LiveFile): LiveFile => {
      const before = files.get(file.path);
      return before?.stats === file.stats && before.size === file.size ? before : file;
    };
    return { ...loaded, files: loaded.files.map(same) };
  }

  private async load(): Promise<Snapshot | undefined> {
    let from = await checkpointHint(this.store);
    for (let attempt = 0; attempt <= LOAD_ATTEMPTS; attempt++, from = 0) {
      const listed = await listLog(this.store, from);
      if (listed.length === 0 && from === 0) return undefined;
      const snapshot = await replay(this.store, listed);
      if (snapshot) return snapshot;
    }
    if (await hasV2Checkpoint(this.store)) {
      checkProtocol(
        this.store,
        { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: ['v2Checkpoint'] },
        'reader',
      );
    }
    throw new DamagedTableError(
      `The log of ${this.store.location} lacks a commit that no checkpoint covers. Restore _delta_log from a backup.`,
    );
  }
}

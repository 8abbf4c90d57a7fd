import { type Change, type Committed, commit } from '../delta/commit';
import type { DataFile } from '../delta/data-file';
import type { DeltaLog } from '../delta/delta-log';
import { CommitUnknownError, OvertakenError, UnsupportedTableError } from '../delta/log-errors';
import { isCondemned } from '../delta/purge-mark';
import type { Snapshot } from '../delta/snapshot';
import { InexactFileError } from '../parquet/convert-values';
import type { TableSchema } from '../schema/table-schema';
import type { Rewrite } from './rewrite';
import { checkRemoved } from './stored-file';

/** What becomes of one file. Undefined keeps it; with nothing `written`, it is dropped. */
export type Step = (file: DataFile, snapshot: Snapshot) => Promise<Omit<Rewrite, 'files'> | undefined>;

export interface RevisionOptions {
  /** Work of an earlier run, under the schema that the table still has, and when its oldest file was begun. */
  readonly saved?: { readonly rewrites: readonly Rewrite[]; readonly writtenFrom: number };
  /** Set if other runs may share the new files, which are then left to the caller and to vacuum. */
  readonly keepsFiles?: boolean;
  /** Whether a rewrite of live files is still good. @default while the schema is the one that the step saw */
  stands?(rewrite: Rewrite, now: Snapshot): boolean;
  /** Called after each file that the step has seen, and awaited: the place to save `rewrites`. */
  onProgress?(bytesDone: number, bytesPlanned: number): void | Promise<void>;
}

/** A revision as a part of a `Change` that follows one version. */
export interface Revised {
  readonly remove: readonly DataFile[];
  readonly add: readonly DataFile[];
  readonly writtenFrom: number;
  readonly rowsRemoved: number;
  readonly changesValues: boolean;
}

/** What a commit that changes rows notes of them, for the table's history. */
export interface RowsNote {
  readonly rowsAdded?: number;
  readonly rowsRemoved?: number;
}

/**
 * Files to be replaced in one commit. Work counts only while the files that it read are in the table, and files that
 * came since are put to the step too, so the commit is right for the very version that it follows.
 */
export class Revision {
  private done: Rewrite[];
  private readonly kept = new Set<string>();
  private schema?: TableSchema;
  writtenFrom: number;

  /** Without a step, the revision is only what is included. */
  constructor(
    private readonly log: DeltaLog,
    private readonly step?: Step,
    private readonly options: RevisionOptions = {},
  ) {
    this.done = [...(options.saved?.rewrites ?? [])];
    this.writtenFrom = options.saved?.writtenFrom ?? log.clock.now();
  }

  get rewrites(): readonly Rewrite[] {
    return this.done;
  }

  include(rewrite: Rewrite): void {
    this.done.push(rewrite);
  }

  /** Call it inside a commit's plan, which is asked again if a file has been vacuumed under it. */
  async catchUp(snapshot: Snapshot): Promise<Revised> {
    const live = new Set(snapshot.files.map(({ path }) => path));
    const before = this.schema ?? snapshot.schema;
    const isSameSchema = before === snapshot.schema || JSON.stringify(before) === JSON.stringify(snapshot.schema);
    this.schema = snapshot.schema;
    if (!isSameSchema) this.kept.clear();
    const { stands = (): boolean => isSameSchema } = this.options;
    await this.discard(
      (rewrite) =>
        !rewrite.files.every(({ path }) => live.has(path)) ||
        isCondemned(snapshot.metadata, rewrite.written) ||
        !stands(rewrite, snapshot),
    );
    if (this.step) await this.visit(this.step, snapshot);
    return {
      remove: this.done.flatMap(({ files }) => files),
      add: this.done.flatMap(({ written }) => written),
      writtenFrom: this.writtenFrom,
      rowsRemoved: this.done.reduce((sum, { rowsRemoved = 0 }) => sum + rowsRemoved, 0),
      changesValues: this.done.some(({ changesValues = true }) => changesValues),
    };
  }

  /**
   * Commits the revision as what `describe` makes of it, unless that is undefined. The files to add and remove are
   * filled in, and so is a note of the rows removed. Files that no commit can have named are deleted.
   */
  async commit(
    describe: (revised: Revised, base: Snapshot) => Change | undefined | Promise<Change | undefined>,
  ): Promise<(Committed & { readonly revised: Revised }) | undefined> {
    let revised: Revised | undefined;
    try {
      const committed = await commit(
        this.log,
        async (base) => {
          if (!base) return undefined;
          revised = await this.catchUp(base);
          const change = await describe(revised, base);
          const { remove, add, writtenFrom, rowsRemoved } = revised;
          const note: RowsNote | undefined = rowsRemoved > 0 ? { rowsAdded: 0, rowsRemoved } : undefined;
          return change && { remove, add, writtenFrom, note, ...change };
        },
        { insists: this.step !== undefined },
      );
      if (committed) this.done = [];
      return committed && revised && { ...committed, revised };
    } catch (error) {
      if (error instanceof CommitUnknownError) this.done = [];
      throw error;
    } finally {
      await this.discard();
    }
  }

  /** Deletes the new files. No commit may have named them. */
  async discard(isLost: (rewrite: Rewrite) => boolean = () => true): Promise<void> {
    const lost = new Set(this.done.filter(isLost));
    this.done = this.done.filter((rewrite) => !lost.has(rewrite));
    const keys = [...lost].flatMap(({ written }) => written.map(({ path }) => path));
    if (keys.length === 0 || this.options.keepsFiles) return;
    await this.log.store.delete(keys).catch((error) => this.log.warn('Unused files are left to vacuum.', error));
  }

  private async visit(step: Step, snapshot: Snapshot): Promise<void> {
    const { kept, options } = this;
    const replaced = new Set(this.done.flatMap(({ files }) => files.map(({ path }) => path)));
    const files = snapshot.files.filter(({ path }) => !kept.has(path) && !replaced.has(path));
    const planned = files.reduce((sum, { size }) => sum + size, 0);
    let bytes = 0;
    for (const file of files) {
      const outcome = await step(file, snapshot).catch((error) => this.explain(error, file));
      if (outcome) this.include({ ...outcome, files: [file] });
      else kept.add(file.path);
      bytes += file.size;
      await options.onProgress?.(bytes, planned);
    }
  }

  private async explain(error: unknown, { path }: DataFile): Promise<never> {
    const { log } = this;
    if (error instanceof InexactFileError) {
      throw new UnsupportedTableError(
        `${log.store.location}/${path} cannot be rewritten exactly, so nothing was changed: ${error.message}. ` +
          'Correct or delete its rows in the engine that wrote it, then try again.',
        { cause: error },
      );
    }
    const isLive = (await log.latest())?.files.some((file) => file.path === path);
    if (isLive) await checkRemoved(log, error);
    throw new OvertakenError(`Another writer has removed ${log.store.location}/${path}. Try again.`);
  }
}

import { type Change, commit } from '../../delta/commit';
import type { DataFile } from '../../delta/data-file';
import type { DeltaLog } from '../../delta/delta-log';
import type { LiveFile } from '../../delta/log-actions';
import { CommitConflictError, OvertakenError } from '../../delta/log-errors';
import { isMapped, WITHOUT_MAPPING } from '../../delta/log-metadata';
import type { Snapshot } from '../../delta/snapshot';
import { rowCount } from '../../delta/statistics';
import { Revision } from '../revision';
import type { Rewrite } from '../rewrite';
import { type ConvertControls, FileConverter } from './convert-files';
import { type MigrationPlan, planMigration } from './plan';
import { type Piece, SavedWork, stayOf, sweepSavedWork } from './saved-work';

/** How many of a plan's reasons the table's history shows. */
const NOTED_REASONS = 5;

export interface MigrationControls extends ConvertControls {
  /** In stored bytes. The total grows as ingests add files. */
  onProgress?(bytesDone: number, bytesPlanned: number): void;
}

export interface Migration {
  readonly version: number;
  readonly rows: number;
  readonly filesRemoved: number;
  readonly filesAdded: number;
  /** How many of the removed files an earlier run had converted. */
  readonly filesResumed: number;
}

/**
 * Rewrites files beside other writers, then switches schema and files in one commit. Undefined if another run has made
 * the change meanwhile. What is converted before a failure or a kill is saved for the next run.
 */
export async function migrate(
  log: DeltaLog,
  plan: MigrationPlan,
  controls: MigrationControls = {},
): Promise<Migration | undefined> {
  let work: Work | undefined;
  let change: Change | undefined;
  const planSwitch = async (base: Snapshot | undefined): Promise<Change | undefined> => {
    if (!base || JSON.stringify(base.schema) !== JSON.stringify(plan.from)) return checkDone(log, base, plan);
    work ??= await new Work(log, plan, controls, base).resume(base);
    const files = await work.catchUp(base);
    const isOff = plan.reasons.length > 0 && isMapped(base.metadata);
    const properties = isOff ? { ...plan.target.properties, ...WITHOUT_MAPPING } : plan.target.properties;
    if (plan.to === plan.from && !properties && files.remove.length === 0) return undefined;
    const parameters =
      plan.reasons.length > 0 ? { reasons: plan.reasons.slice(0, NOTED_REASONS).join(' ') } : undefined;
    change = { operation: 'MIGRATE', parameters, schema: plan.to, properties, ...files };
    return change;
  };
  const committed = await commit(log, planSwitch, { insists: true }).finally(() =>
    sweepSavedWork(log).catch((error) => log.warn('Unused files are left to maintenance.', error)),
  );
  if (!committed) return undefined;
  const { add = [], remove = [] } = change as Change;
  return {
    version: committed.version,
    rows: add.reduce((sum, { stats }) => sum + (rowCount(stats) ?? 0), 0),
    filesRemoved: remove.length,
    filesAdded: add.length,
    filesResumed: remove.filter(({ path }) => work?.resumed.has(path)).length,
  };
}

/** The plan was made, and agreed to, for a schema that the table no longer has. */
async function checkDone(log: DeltaLog, base: Snapshot | undefined, { to, target }: MigrationPlan): Promise<undefined> {
  if (base && base.schema.history.at(-1) === to.history.at(-1) && !(await planMigration(log, base, target))) return;
  throw new CommitConflictError(
    `Another writer has changed the schema of ${log.store.location} meanwhile, so this migration changed nothing. ` +
      'Look at it with `wirelake schema`, and run the migration again if it is still wanted.',
  );
}

/** The pieces that one run means to commit. */
class Work {
  readonly resumed = new Set<string>();
  private readonly saved: SavedWork;
  private readonly revision: Revision;
  private readonly pieces = new WeakMap<Rewrite, Piece>();
  private readonly met = new Set<string>();
  private converter?: FileConverter;

  constructor(
    private readonly log: DeltaLog,
    private readonly plan: MigrationPlan,
    private readonly controls: MigrationControls,
    { metadata }: Snapshot,
  ) {
    this.saved = new SavedWork(log, [metadata.id, plan.from, plan.to, plan.target.writeOptions ?? {}]);
    const stands = (rewrite: Rewrite, now: Snapshot): boolean =>
      this.pieceOf(rewrite).sources.every((source) => staysOf(now).has(source));
    this.revision = new Revision(log, undefined, { keepsFiles: true, stands });
  }

  async resume(base: Snapshot): Promise<this> {
    for (const piece of await this.saved.load(base)) this.include(piece, base);
    for (const { path } of this.revision.rewrites.flatMap(({ files }) => files)) this.resumed.add(path);
    return this;
  }

  /** Converts what `base` has and no piece covers, and gives the files to switch. */
  async catchUp(
    base: Snapshot,
  ): Promise<{ remove: readonly DataFile[]; add: readonly DataFile[]; writtenFrom: number }> {
    await this.convert(await this.lacking(base), base);
    for (const rewrite of [...this.revision.rewrites]) {
      const renewed = await this.saved.renew(this.pieceOf(rewrite));
      if (renewed === this.pieceOf(rewrite)) continue;
      await this.revision.discard((other) => other === rewrite);
      if (renewed) this.include(renewed, base);
    }
    if ((await this.lacking(base)).length > 0) throw new OvertakenError('Files were vacuumed under the migration.');
    const { remove, add } = await this.revision.catchUp(base);
    const starts = this.revision.rewrites.map((rewrite) => this.pieceOf(rewrite).writtenFrom);
    return { remove, add, writtenFrom: starts.reduce((a, b) => Math.min(a, b), this.log.clock.now()) };
  }

  private async lacking(base: Snapshot): Promise<LiveFile[]> {
    const covered = new Set((await this.revision.catchUp(base)).remove.map(({ path }) => path));
    return base.files.filter((file) => !covered.has(file.path) && this.plan.needsRewrite(file));
  }

  private async convert(files: readonly LiveFile[], base: Snapshot): Promise<void> {
    if (files.length === 0) return;
    const { met, controls } = this;
    this.converter ??= new FileConverter(this.log, this.plan, controls);
    const planned = bytesOf(base.files.filter(this.plan.needsRewrite));
    let done = planned - bytesOf(files);
    const onRead = (bytes: number): void => {
      done += bytes;
      controls.onProgress?.(done, planned);
    };
    // New files are the likeliest to be compacted, which would undo the work on settled ones in the same piece.
    const [settled, fresh] = [true, false].map((isMet) => files.filter(({ path }) => met.has(path) === isMet));
    for (const { path } of fresh) met.add(path);
    for (const group of [settled, fresh]) {
      for await (const piece of this.converter.pieces(byPartition(group), onRead)) {
        await this.saved.save(piece);
        this.include(piece, base);
      }
    }
  }

  private include(piece: Piece, base: Snapshot): void {
    const files = piece.sources.map((source) => staysOf(base).get(source) as LiveFile);
    const rewrite = { files, written: piece.written };
    this.pieces.set(rewrite, piece);
    this.revision.include(rewrite);
  }

  private pieceOf(rewrite: Rewrite): Piece {
    return this.pieces.get(rewrite) as Piece;
  }
}

const stays = new WeakMap<Snapshot, Map<string, LiveFile>>();

function staysOf(snapshot: Snapshot): ReadonlyMap<string, LiveFile> {
  const known = stays.get(snapshot) ?? new Map(snapshot.files.map((file) => [stayOf(file), file]));
  stays.set(snapshot, known);
  return known;
}

function bytesOf(files: readonly DataFile[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** Each partition's files together, oldest first. */
function byPartition(files: readonly LiveFile[]): LiveFile[] {
  const partitions = new Map<string, LiveFile[]>();
  for (const file of files) {
    const key = JSON.stringify(Object.entries(file.partitionValues).sort());
    if (!partitions.has(key)) partitions.set(key, []);
    partitions.get(key)?.push(file);
  }
  return [...partitions.values()].flat();
}

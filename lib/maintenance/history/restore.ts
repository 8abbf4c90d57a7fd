import { type Change, commit } from '../../delta/commit';
import type { DeltaLog } from '../../delta/delta-log';
import type { LiveFile } from '../../delta/log-actions';
import { CommitUnknownError } from '../../delta/log-errors';
import { isMapped, WITHOUT_MAPPING } from '../../delta/log-metadata';
import type { Snapshot } from '../../delta/snapshot';
import { contentOf, copyOf, goneTest } from './copies';
import { cannotRestore, commitsAfter, planRestore, type RestorePlan } from './plan-restore';

/** What is copied at once, unless one file is larger. */
const AT_ONCE = { files: 16, bytes: 256 * 1024 * 1024 };

export interface RestoreOptions {
  /** Table properties to set in the same commit. Called for each attempt. */
  propertiesFor?(base: Snapshot): Promise<Record<string, string>>;
  onProgress?(bytesDone: number, bytesPlanned: number): void;
}

export interface Restored extends RestorePlan {
  /** The new version. */
  readonly version: number;
}

/** What `restore` would do now, or the error that it would throw. Undefined if the table has those rows already. */
export async function previewRestore(log: DeltaLog, version: number): Promise<RestorePlan | undefined> {
  const target = await log.at(version);
  const base = (await log.latest()) ?? target;
  const plan = planRestore(log, base, target, await commitsAfter(log, target)(base));
  if (plan) await checkStored(log, plan);
  return plan;
}

/** Commits a version with exactly the rows of an earlier one. Undefined if the table has those already. */
export async function restore(
  log: DeltaLog,
  version: number,
  options: RestoreOptions = {},
): Promise<Restored | undefined> {
  const target = await log.at(version);
  const since = commitsAfter(log, target);
  const writtenFrom = log.clock.now();
  const copies = new Map<string, LiveFile>();
  const copiesFor = ({ bringBack }: RestorePlan): LiveFile[] =>
    bringBack.map((file) => copies.get(contentOf(file)) as LiveFile);
  let plan: RestorePlan | undefined;
  let used: readonly LiveFile[] = [];
  try {
    const committed = await commit(log, async (base = target) => {
      plan = planRestore(log, base, target, await since(base));
      if (!plan) return undefined;
      if (copies.size === 0) await checkStored(log, plan);
      await copyFiles(log, plan, copies, options);
      const change = changeOf(plan);
      const properties = { ...change.properties, ...(await options.propertiesFor?.(base)) };
      return { ...change, properties, add: copiesFor(plan), writtenFrom };
    });
    used = plan ? copiesFor(plan) : [];
    return committed && plan && { ...plan, version: committed.version };
  } catch (error) {
    if (error instanceof CommitUnknownError) used = [...copies.values()];
    throw error;
  } finally {
    const kept = new Set(used);
    const unused = [...copies.values()].filter((copy) => !kept.has(copy)).map(({ path }) => path);
    if (unused.length > 0)
      await log.store.delete(unused).catch((error) => log.warn('Unused files are left to vacuum.', error));
  }
}

function changeOf({ base, target, remove, takesSchema, rowsAdded, rowsRemoved, atMost }: RestorePlan): Change {
  const change = {
    operation: 'RESTORE',
    parameters: { version: String(target.version) },
    remove,
    note: { rowsAdded, rowsRemoved, atMost },
  };
  if (!takesSchema) return change;
  // The newer shape leaves the schema's history, so a writer that still has it is refused, and narrows no value.
  const schema = { ...target.schema, maxColumnId: Math.max(target.schema.maxColumnId, base.schema.maxColumnId) };
  const unmaps = isMapped(base.metadata) && !isMapped(target.metadata);
  const parameters = { ...change.parameters, schema: 'restored' };
  return { ...change, parameters, schema, ...(unmaps && { properties: WITHOUT_MAPPING }) };
}

async function checkStored(log: DeltaLog, { base, target, bringBack }: RestorePlan): Promise<void> {
  if (bringBack.length === 0) return;
  const gone = bringBack.filter(await goneTest(log.store, base.files));
  if (gone.length > 0) throw filesGone(log, target, gone);
}

function filesGone(log: DeltaLog, target: Snapshot, [{ path }, ...others]: readonly LiveFile[]): Error {
  const files = others.length > 0 ? `files ${path} and ${others.length} more have` : `file ${path} has`;
  return cannotRestore(log, target, `its ${files} been deleted, as replaced files are after the retention period`);
}

/** Adds to `copies`, by content, those that the plan needs and it lacks. */
async function copyFiles(
  log: DeltaLog,
  { target, bringBack }: RestorePlan,
  copies: Map<string, LiveFile>,
  { onProgress }: RestoreOptions,
): Promise<void> {
  const files = bringBack.filter((file) => !copies.has(contentOf(file)));
  const planned = files.reduce((sum, { size }) => sum + size, 0);
  const largest = files.reduce((most, { size }) => Math.max(most, size), 1);
  const width = Math.max(1, Math.min(AT_ONCE.files, Math.floor(AT_ONCE.bytes / largest)));
  let done = 0;
  const copyFile = async (file: LiveFile): Promise<void> => {
    const body = await log.store.get(file.path);
    if (!body) throw filesGone(log, target, [file]);
    if (body.length !== file.size) throw cannotRestore(log, target, `its file ${file.path} has been altered`);
    const copy = copyOf(file);
    copies.set(contentOf(file), copy);
    await log.store.put(copy.path, body);
    done += file.size;
    onProgress?.(done, planned);
  };
  for (let start = 0; start < files.length; start += width) {
    // Every copy ends before a failure is raised, so that none is written after the clean-up.
    const results = await Promise.allSettled(files.slice(start, start + width).map(copyFile));
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
}

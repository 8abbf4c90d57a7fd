import type { DataFile } from '../../delta/data-file';
import type { DeltaLog } from '../../delta/delta-log';
import { keyOf } from '../../delta/log-actions';
import { listLog, readCommit } from '../../delta/log-files';
import { folderValues } from '../../delta/partition-values';
import { fileName, purgeMark } from '../../delta/purge-mark';
import type { Snapshot } from '../../delta/snapshot';
import { physicalName } from '../../schema/column';
import type { ObjectInfo } from '../../storage/object-store';
import { inOrder } from '../../storage/parallel';
import type { RowChoice } from '../drop-rows';
import { DATA_FILE, dataObjects } from '../vacuum';

const PARALLEL_COMMITS = 32;

/** A choice of rows that can also tell where they came from. */
export interface TracedChoice extends RowChoice {
  /** The `_source` values of a file's chosen rows. */
  sources(file: DataFile, snapshot: Snapshot): Promise<ReadonlySet<string | null>>;
}

/** The Parquet files in a table's folder that are no part of the table. */
export interface Copies {
  /** Those that hold chosen rows, or that cannot be read as the table now is. */
  readonly suspect: readonly ObjectInfo[];
  /** The keys of the others. */
  readonly clean: ReadonlySet<string>;
  readonly uploads: readonly string[];
}

/** `known` are files as the log described them, which is surer than their folders' names. */
export async function findCopies(
  log: DeltaLog,
  snapshot: Snapshot,
  choice: TracedChoice,
  known: readonly DataFile[],
): Promise<Copies> {
  const isLive = liveTest(snapshot);
  const described = new Map(known.map((file) => [file.path, file]));
  const suspect: ObjectInfo[] = [];
  const [clean, uploads] = [new Set<string>(), new Set<string>()];
  for await (const object of dataObjects(log.store)) {
    const { key } = object;
    if (isLive(key) || !(key.endsWith('.parquet') || snapshot.tombstones.has(key))) continue;
    const file = described.get(key) ?? describe(object, snapshot);
    // Whatever the failure, the file may hold the rows.
    const sources = file && (await choice.sources(file, snapshot).catch(() => undefined));
    if (sources?.size === 0) clean.add(key);
    else suspect.push(object);
    for (const source of sources ?? []) if (source !== null) uploads.add(source);
  }
  return { suspect, clean, uploads: [...uploads].sort() };
}

/** Wirelake's own names are unique, so they match however another engine has spelled the path. */
export function liveTest({ files }: Snapshot): (key: string) => boolean {
  const identity = (path: string): string => (DATA_FILE.test(path) ? fileName(path) : path);
  const live = new Set(files.map(({ path }) => identity(path)));
  return (key) => live.has(identity(key));
}

function describe({ key, size }: ObjectInfo, { schema }: Snapshot): DataFile | undefined {
  const partitionValues = folderValues(key);
  const columns = schema.columns.filter(({ name }) => schema.partitionBy.some(({ column }) => column === name));
  const sorted = (names: string[]): string => JSON.stringify(names.sort());
  if (!partitionValues || sorted(Object.keys(partitionValues)) !== sorted(columns.map(physicalName))) return undefined;
  return { path: key, size, partitionValues, stats: '{}', foreign: true, foreignStats: true };
}

/** Whether it is certain that the chosen rows left no trace: every file that the log ever removed is there, and clean. */
export async function isTraceless({ store }: DeltaLog, snapshot: Snapshot, copies: Copies): Promise<boolean> {
  const listed = await listLog(store, 0);
  const start = purgeMark(snapshot.metadata)?.version ?? 0;
  if (copies.suspect.some(({ key }) => DATA_FILE.test(key) || snapshot.tombstones.has(key))) return false;
  if (listed[0]?.version !== start) return false;
  const commits = listed.filter(({ kind }) => kind === 'commit');
  for await (const actions of inOrder(commits, PARALLEL_COMMITS, ({ version }) => readCommit(store, version))) {
    const isClean = actions?.every(({ remove }) => !remove || copies.clean.has(keyOf(remove.path, store.location)));
    if (!isClean) return false;
  }
  return true;
}

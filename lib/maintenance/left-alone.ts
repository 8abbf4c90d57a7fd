import type { DeltaLog } from '../delta/delta-log';
import { rewriteBan } from '../delta/log-metadata';
import type { Snapshot } from '../delta/snapshot';

export const LEFT_ALONE_KEY = '_wirelake/left-alone.json';
/** So that a later Wirelake gets its turn. */
const RETRY_MS = 7 * 24 * 60 * 60 * 1000;

/** A file that cannot be rewritten without a loss. */
export interface LeftAlone {
  readonly path: string;
  readonly reason: string;
}

interface Entry extends LeftAlone {
  /** What the verdict depends on. */
  readonly terms: string;
  readonly time: number;
}

function termsOf({ schema, metadata }: Snapshot): string {
  return `${schema.history.at(-1)} ${rewriteBan(metadata, true) ?? ''}`;
}

/** The verdicts of earlier runs that still hold, so that their files are not fetched every hour. */
export async function recallLeftAlone(log: DeltaLog, snapshot: Snapshot): Promise<Entry[]> {
  const bytes = await log.store.get(LEFT_ALONE_KEY);
  if (!bytes) return [];
  const live = new Set(snapshot.files.map(({ path }) => path));
  return (JSON.parse(Buffer.from(bytes).toString()) as Entry[]).filter(
    ({ path, terms, time }) => live.has(path) && terms === termsOf(snapshot) && log.clock.now() - time < RETRY_MS,
  );
}

/** Of two runs at once, one may overwrite the other's verdicts, which the next run then reaches again. */
export async function rememberLeftAlone(log: DeltaLog, snapshot: Snapshot, files: readonly LeftAlone[]): Promise<void> {
  const added = files.map((file): Entry => ({ ...file, terms: termsOf(snapshot), time: log.clock.now() }));
  await log.store.put(
    LEFT_ALONE_KEY,
    Buffer.from(JSON.stringify([...(await recallLeftAlone(log, snapshot)), ...added])),
  );
}

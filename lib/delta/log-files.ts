import type { ObjectInfo, ObjectStore } from '../storage/object-store';
import type { Action } from './log-actions';
import { DamagedTableError } from './log-errors';

const LOG = '_delta_log/';
export const LAST_CHECKPOINT = `${LOG}_last_checkpoint`;

export interface LogFile extends ObjectInfo {
  readonly version: number;
  readonly kind: 'commit' | 'checkpoint';
}

const stem = (version: number): string => LOG + String(version).padStart(20, '0');
export const commitKey = (version: number): string => `${stem(version)}.json`;
export const checkpointKey = (version: number): string => `${stem(version)}.checkpoint.parquet`;

/** The commits and checkpoints from version `from` on, in order; a checkpoint comes before its own commit. */
export async function* logFiles(store: ObjectStore, from: number): AsyncGenerator<LogFile> {
  for await (const object of store.list(LOG, stem(from))) {
    const match = /^(\d{20})\.(json|checkpoint\.parquet)$/.exec(object.key.slice(LOG.length));
    if (match) yield { ...object, version: Number(match[1]), kind: match[2] === 'json' ? 'commit' : 'checkpoint' };
  }
}

export async function listLog(store: ObjectStore, from: number, to = Number.POSITIVE_INFINITY): Promise<LogFile[]> {
  const files: LogFile[] = [];
  for await (const file of logFiles(store, from)) {
    if (file.version > to) break;
    files.push(file);
  }
  return files;
}

/** The version that `_last_checkpoint` names, or 0. It is only a hint: it may be stale, missing or unreadable. */
export async function checkpointHint(store: ObjectStore): Promise<number> {
  const bytes = await store.get(LAST_CHECKPOINT);
  return Number(/"version"\s*:\s*(\d{1,15})\b/.exec(new TextDecoder().decode(bytes))?.[1] ?? 0);
}

/** Undefined when there is no such commit, or no longer. */
export async function readCommit(store: ObjectStore, version: number): Promise<Action[] | undefined> {
  const key = commitKey(version);
  const bytes = await store.get(key);
  if (!bytes) return undefined;
  try {
    const lines = new TextDecoder().decode(bytes).trim().split(/\s*\n/);
    return lines.map((line) => JSON.parse(line));
  } catch (cause) {
    throw new DamagedTableError(`${store.location}/${key} is not a Delta commit. Restore it from a backup.`, { cause });
  }
}

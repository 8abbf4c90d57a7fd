import type { ObjectInfo, ObjectStore } from '../storage/object-store';
import type { Action } from './log-actions';
import { DamagedTableError } from './log-errors';

const LOG = '_delta_log/';
export const LAST_CHECKPOINT = `${LOG}_last_checkpoint`;

export interface LogFile extends ObjectInfo {
  readonly version: number;
  readonly kind: 'commit' | 'checkpoint';
  /** For a checkpoint, all its files: other engines may write one in several parts. */
  readonly parts?: readonly string[];
}

const stem = (version: number): string => LOG + String(version).padStart(20, '0');
export const commitKey = (version: number): string => `${stem(version)}.json`;
export const checkpointKey = (version: number): string => `${stem(version)}.checkpoint.parquet`;

const LOG_FILE = /^(\d{20})\.(?:(json)|checkpoint(?:\.(\d{10})\.(\d{10}))?\.parquet)$/;

/**
 * The commits and checkpoints from version `from` on, in order; a checkpoint comes before its own commit. One in several
 * parts counts only once all are there.
 */
export async function* logFiles(store: ObjectStore, from: number): AsyncGenerator<LogFile> {
  const sets = new Map<string, string[]>();
  for await (const object of store.list(LOG, stem(from))) {
    const [, digits, json, part = 1, count = 1] = LOG_FILE.exec(object.key.slice(LOG.length)) ?? [];
    if (!digits) continue;
    const version = Number(digits);
    if (json) {
      yield { ...object, version, kind: 'commit' };
    } else if (Number(part) >= 1 && Number(part) <= Number(count)) {
      const parts = [...(sets.get(`${version}/${count}`) ?? []), object.key];
      sets.set(`${version}/${count}`, parts);
      if (parts.length === Number(count)) yield { ...object, version, kind: 'checkpoint', parts };
    }
  }
}

/** Whether the log has a checkpoint of the second kind, which is named by a UUID. */
export async function hasV2Checkpoint(store: ObjectStore): Promise<boolean> {
  for await (const { key } of store.list(LOG)) if (/\.checkpoint\.[\da-f-]{36}\.(json|parquet)$/.test(key)) return true;
  return false;
}

/** Every file of the versions before `version`, oldest first, with other engines' checksums and unfinished checkpoints. */
export async function keysBefore(store: ObjectStore, version: number): Promise<string[]> {
  const keys: string[] = [];
  for await (const { key } of store.list(LOG, stem(0))) {
    if (key >= stem(version)) break;
    if (/^\d{20}\./.test(key.slice(LOG.length))) keys.push(key);
  }
  return keys;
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

/** Other engines write null for a field that is not set. */
function withoutNulls(action: Action): Action {
  for (const fields of [action.protocol, action.metaData, action.txn] as (Record<string, unknown> | undefined)[]) {
    for (const name in fields) if (fields[name] === null) delete fields[name];
  }
  return action;
}

/** Undefined when there is no such commit, or no longer. */
export async function readCommit(store: ObjectStore, version: number): Promise<Action[] | undefined> {
  const key = commitKey(version);
  const bytes = await store.get(key);
  if (!bytes) return undefined;
  try {
    const lines = new TextDecoder().decode(bytes).trim().split(/\s*\n/);
    return lines.map((line) => JSON.parse(line)).map(withoutNulls);
  } catch (cause) {
    throw new DamagedTableError(`${store.location}/${key} is not a Delta commit. Restore it from a backup.`, { cause });
  }
}

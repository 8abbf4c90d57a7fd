import { basename, dirname } from 'node:path';
import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import { readReceipts } from '../ingest/receipts';
import { findKey, findPrefix, removedIn, removeUploads, someKeys } from '../ingest/remove';
import { bySource } from '../maintenance/by-source';
import { countRows } from '../maintenance/drop-rows';
import { loadSnapshot } from '../query/run-query';
import { WirelakeError } from '../schema/errors';
import { nearestName } from '../schema/field-path';
import { mapParallel } from '../storage/parallel';
import { type ConfirmFlags, confirm, impactText } from './confirm';
import { spellings } from './key-spellings';
import { count, printable } from './receipt-text';

interface RemoveFlags extends ConfirmFlags {
  readonly prefix?: string;
}

/** Takes out the uploads that a user has named, once every name has been found. */
export async function removeKeys(log: DeltaLog, table: string, given: string[], flags: RemoveFlags): Promise<void> {
  const snapshot = await loadSnapshot(log);
  const found = await mapParallel(given, 8, async (text) => {
    return (await findKey(log, snapshot, spellings(log, text))) ?? refuse(log, snapshot, text, 'at');
  });
  const keys = [...new Set(found)];
  const start = flags.prefix;
  const prefix =
    start && ((await findPrefix(log, spellings(log, start))) ?? (await refuse(log, snapshot, start, 'under')));
  const sources = { keys, prefix };
  const what = [...keys, ...(prefix ? [`every key that starts with ${prefix}`] : [])].join(', ');

  const versions = prefix ? [undefined] : await mapParallel(keys, 8, (key) => removedIn(log, snapshot, key));
  if (!versions.includes(undefined) && (await countRows(log, bySource(sources))).rows === 0) {
    const when = [...new Set(versions)].join(', ');
    process.stderr.write(printable(`${table}: ${what} already removed in version ${when}; nothing was changed\n`));
    return;
  }

  const preview = async (): Promise<string> =>
    `${table}: would remove ${impactText(await countRows(log, bySource(sources)))} of ${what}`;
  if (!(await confirm(flags, preview))) return;
  const removed = await removeUploads(log, sources);
  if (!removed) throw new WirelakeError(`The table at ${log.store.location} has been deleted.`);
  const { rowsRemoved, version } = removed;
  process.stderr.write(printable(`${table}: ${count(rowsRemoved, 'row')} of ${what} removed, version ${version}\n`));
}

async function refuse(log: DeltaLog, snapshot: Snapshot, text: string, where: 'at' | 'under'): Promise<never> {
  const meant = spellings(log, text);
  const receipts = await Promise.all(meant.map((key) => readReceipts(log.store, key)));
  const isRejected = receipts.flat().some(({ status }) => status === 'rejected');
  const hint = isRejected ? 'The one sent there was rejected.' : suggestKey(meant, await someKeys(log, snapshot));
  throw new WirelakeError(`${log.store.location} has no upload ${where} ${meant[0]}, so nothing was changed. ${hint}`);
}

/** Compares the files' names first, since keys share long folders. */
function suggestKey([meant]: readonly string[], keys: readonly string[]): string {
  if (keys.length === 0) return 'It has no uploads.';
  const names = [...new Set(keys.map((key) => basename(key)))];
  const name = basename(meant);
  const nearest = names.includes(name) ? name : nearestName(name, names);
  const alike = keys.filter((key) => basename(key) === nearest).sort();
  if (alike.length === 0)
    return `Its keys, in the column _source, look like ${keys.toSorted().slice(0, 3).join(', ')}.`;
  const beside = alike.find((key) => dirname(key) === dirname(meant));
  return `Did you mean ${beside ?? alike.slice(0, 3).join(' or ')}?`;
}

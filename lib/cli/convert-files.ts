import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { ingestUploads, type Outcome, type Upload } from '../ingest/ingest';
import { WirelakeError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { folderStore } from '../storage/folder-store';
import { describeError } from './describe-error';
import { folderLog } from './lake';
import { progressBar } from './progress';
import { exitStatusOf, receiptLines } from './receipt-text';
import { knownKey } from './watched-keys';

const NOTHING_REPLACED =
  'nothing to replace: this path had no rows. If the file came in under another name, `wirelake remove` that one.';

/** Ingests local files in one commit, says what became of each on standard error, and gives the exit status. */
export async function convertFiles(
  files: readonly string[],
  definition: TableDefinition,
  out: string,
  threads: number,
  replace = false,
  /** What the file `-` stands for. */
  piped?: Upload,
): Promise<number> {
  const found: Upload[] = [];
  for (const file of files) found.push(file === '-' && piped ? piped : await uploadOf(file));
  const log = await folderLog(out);
  const uploads: Upload[] = [];
  const bytesBefore = new Map<string, number>();
  let total = 0;
  for (const upload of found) {
    const key = await knownKey(log.store, upload.key);
    uploads.push({ ...upload, key, onPurpose: true, replace });
    bytesBefore.set(key, total);
    total += upload.object.size;
  }

  const bar = progressBar(total);
  const onProgress = (key: string, bytesRead: number): void => bar.update((bytesBefore.get(key) ?? 0) + bytesRead);
  const outcomes = await ingestUploads(log, definition, uploads, { onProgress, threads }).finally(bar.clear);
  for (const [index, outcome] of outcomes.entries()) {
    const lines = describeOutcome(outcome, out);
    if (replace && replacedNothing(outcome)) lines.push(NOTHING_REPLACED);
    process.stderr.write(`${found[index] === piped ? piped.key : files[index]}: ${lines.join('\n  ')}\n`);
  }

  return exitStatusOf(outcomes.map((outcome) => (outcome.kind === 'done' ? outcome.receipt : undefined)));
}

function replacedNothing(outcome: Outcome): boolean {
  if (outcome.kind !== 'done' || outcome.duplicate) return false;
  return outcome.receipt.effect === 'replace' && outcome.receipt.replacedVersion === undefined;
}

/** A file's key is its real path, so that it is one upload from any working folder and through any link. */
export function localKey(file: string): string {
  return realpathSync.native(file).split(sep).join('/');
}

export async function uploadOf(file: string): Promise<Upload> {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats?.isDirectory())
    throw new WirelakeError(`${file} is a folder. Name its files, as in ${join(file, '*.pb')}.`);
  if (file === '-' || (stats && !stats.isFile())) {
    throw new WirelakeError(
      `${file} is a pipe or a device, which cannot be read twice. Save the records to a file, or pipe them to \`wirelake convert -\`.`,
    );
  }
  if (stats) {
    const path = realpathSync.native(file);
    const store = folderStore(dirname(path));
    const object = await store.head(basename(path));
    if (object) return { key: localKey(file), store, object };
  }
  throw new WirelakeError(`There is no file ${file}. Nothing was done.`);
}

export function describeOutcome(outcome: Outcome, out: string): string[] {
  if (outcome.kind === 'deferred') return ['not converted'];
  if (outcome.kind === 'failed') return [`failed: ${describeError(outcome.error)}`];
  return receiptLines(outcome.receipt, out, outcome.duplicate);
}

import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { ingestUploads, type Outcome, type Upload } from '../ingest/ingest';
import { WirelakeError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { folderStore } from '../storage/folder-store';
import { DeltaLog } from '../table/delta-log';
import { describeError } from './describe-error';
import { EXIT } from './exit-status';
import { progressBar } from './progress';

/** Ingests local files in one commit, says what became of each on standard error, and gives the exit status. */
export async function convertFiles(
  files: readonly string[],
  definition: TableDefinition,
  out: string,
  threads: number,
): Promise<number> {
  const uploads: Upload[] = [];
  const bytesBefore = new Map<string, number>();
  let total = 0;
  for (const file of files) {
    const upload = await uploadOf(file);
    uploads.push(upload);
    bytesBefore.set(upload.key, total);
    total += upload.object.size;
  }

  const bar = progressBar(total);
  const onProgress = (key: string, bytesRead: number): void => bar.update((bytesBefore.get(key) ?? 0) + bytesRead);
  const log = new DeltaLog(folderStore(out));
  const outcomes = await ingestUploads(log, definition, uploads, { onProgress, threads }).finally(bar.clear);
  for (const [index, outcome] of outcomes.entries()) {
    process.stderr.write(`${files[index]}: ${describeOutcome(outcome, out).join('\n  ')}\n`);
  }

  const statuses = outcomes.map((outcome) => (outcome.kind === 'done' ? outcome.receipt.status : 'rejected'));
  if (statuses.includes('rejected')) return EXIT.failed;
  return statuses.includes('partial') ? EXIT.partial : EXIT.done;
}

/** The key is the file's real path, so that it is one upload from any working folder and through any link. */
async function uploadOf(file: string): Promise<Upload> {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats?.isDirectory())
    throw new WirelakeError(`${file} is a folder. Name its files, as in ${join(file, '*.pb')}.`);
  if (file === '-' || (stats && !stats.isFile())) {
    throw new WirelakeError(`${file} is a pipe or a device, which cannot be read twice. Save the records to a file.`);
  }
  if (stats) {
    const path = realpathSync.native(file);
    const store = folderStore(dirname(path));
    const object = await store.head(basename(path));
    if (object) return { key: path.split(sep).join('/'), store, object };
  }
  throw new WirelakeError(`There is no file ${file}. Nothing was converted.`);
}

function describeOutcome(outcome: Outcome, out: string): string[] {
  if (outcome.kind === 'deferred') return ['not converted'];
  if (outcome.kind === 'failed') return [`failed: ${describeError(outcome.error)}`];
  const { status, rows, files, version, reasons, quarantined, quarantine, rawRows, cutNanoseconds } = outcome.receipt;
  if (status === 'rejected') return [`rejected: ${reasons.join('\n  ')}`];

  const added = `${count(rows, 'row')} in ${count(files, 'file')}, version ${version} of ${out}`;
  const lines = [outcome.duplicate ? `skipped, already converted (${added})` : added];
  if (quarantine) lines.push(`${count(quarantined, 'record')} quarantined in ${join(out, quarantine)}`, ...reasons);
  if (rawRows > 0) lines.push(`${count(rawRows, 'row')} also kept whole in _raw, with more than the columns can hold`);
  if (cutNanoseconds > 0) lines.push(`${count(cutNanoseconds, 'timestamp')} cut to microseconds; see --timestamps`);
  return lines;
}

function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en-US')} ${noun}${amount === 1 ? '' : 's'}`;
}

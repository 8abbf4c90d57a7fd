import { createHash, randomUUID } from 'node:crypto';
import { convertUpload } from '../convert/convert';
import type { DataFile } from '../delta/data-file';
import type { DeltaLog } from '../delta/delta-log';
import { lendChunk } from '../formats/framing/spare-chunks';
import type { BadRecord } from '../schema/format';
import type { IngestOptions, TableSchema } from '../schema/table-schema';
import { keyHash, type Receipt } from './receipts';
import { blankReceipt, type IngestControls, isFolderMarker, type Upload } from './upload';

const REASONS_SHOWN = 10;

/** An upload whose files are stored, and not yet part of the table. */
export interface Staged {
  readonly schema: TableSchema;
  readonly startedAt: number;
  readonly files: readonly DataFile[];
  /** Lacks only what the commit settles: the version, the table's id and the time. */
  readonly receipt: Receipt;
}

/** Converts an upload and stores its Parquet files and quarantined records. */
export async function stage(
  log: DeltaLog,
  schema: TableSchema,
  options: IngestOptions,
  upload: Upload,
  { onProgress, threads }: IngestControls,
): Promise<Staged> {
  const { key, object } = upload;
  const startedAt = log.clock.now();
  const hash = createHash('sha256');
  let bytesRead = 0;
  let complete = false;
  async function* input(): AsyncGenerator<Uint8Array> {
    for await (const chunk of upload.store.read(object, lendChunk)) {
      hash.update(chunk);
      bytesRead += chunk.length;
      onProgress?.(key, bytesRead);
      yield chunk;
    }
    complete = true;
  }

  const marker = isFolderMarker(object);
  const { files, bad, rows, rawRows, cutNanoseconds, ahead, notices } = marker
    ? { files: [], bad: [], rows: 0, rawRows: 0, cutNanoseconds: 0, ahead: undefined, notices: undefined }
    : await convertUpload({
        store: log.store,
        schema,
        options,
        input: input(),
        source: key,
        uploadedAt: object.modified,
        threads,
      });
  const sha256 = hash.digest('hex');
  const quarantine = bad.length > 0 ? `_wirelake/quarantine/${keyHash(key)}/${randomUUID()}.jsonl` : undefined;
  const receipt: Receipt = {
    status: quarantine ? 'partial' : 'committed',
    ...blankReceipt(upload, log.clock.now()),
    sha256,
    rows,
    files: files.length,
    rawRows,
    cutNanoseconds,
    ...(ahead && { ahead }),
    ...(notices && { notices }),
    quarantined: bad.length,
    reasons: bad.slice(0, REASONS_SHOWN).map(({ offset, reason }) => `At byte ${offset}: ${reason}`),
    quarantine,
  };
  const staged = { schema, startedAt, files, receipt };
  try {
    // The hash of a part would pass for another upload's identity.
    if (!marker && !complete) throw new Error(`${key} was converted without being read to its end.`);
    if (quarantine) await log.store.put(quarantine, Buffer.concat(bad.map(quarantineLine)));
  } catch (error) {
    await discard(log, staged);
    throw error;
  }
  return staged;
}

/** An upload of bytes that an earlier receipt stands for. It has no files. */
export function stageRepeat({ clock }: DeltaLog, schema: TableSchema, upload: Upload, { sha256 }: Receipt): Staged {
  const startedAt = clock.now();
  return { schema, startedAt, files: [], receipt: { status: 'committed', ...blankReceipt(upload, startedAt), sha256 } };
}

function quarantineLine({ offset, reason, bytes }: BadRecord): Buffer {
  const base64 = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('base64');
  return Buffer.from(`${JSON.stringify({ offset, reason, bytes: base64 })}\n`);
}

/** Deletes what `stage` stored. Only for files that certainly are in no commit; any left behind are merely unused. */
export async function discard(log: DeltaLog, { files, receipt }: Staged): Promise<void> {
  const keys = files.map(({ path }) => path).concat(receipt.quarantine ?? []);
  await log.store
    .delete(keys)
    .catch((error) => log.warn(`Could not delete the unused files of ${receipt.key}.`, error));
}

import type { DataFile } from '../delta/data-file';
import { decompress } from '../formats/compression/decompress';
import { openFormat } from '../formats/open-format';
import { loadCodecs } from '../parquet/codecs';
import type { BadRecord } from '../schema/format';
import { type Notice, Notices } from '../schema/notices';
import { BadRecords } from './bad-records';
import { Batcher } from './batcher';
import { EncodeQueue } from './encode-queue';
import { FileWriter } from './file-writer';
import { explainFindings } from './findings';
import type { RecordCounts } from './record-encoder';
import type { ConvertRequest } from './request';
import { TaskRunner } from './task-runner';

export interface Conversion extends Omit<RecordCounts, 'foreign' | 'ahead'> {
  /** The rows kept in `_raw` because their writer has a wider schema, if any, and the first fields that show it. */
  readonly ahead?: { readonly rows: number; readonly fields: string[] };
  /** What was guessed, skipped or dropped, if anything. */
  readonly notices?: Notice[];
  readonly files: DataFile[];
  readonly bad: BadRecord[];
}

const NAMED_FIELDS = 50;

/**
 * Turns one upload into Parquet files in the table's folder, in memory that does not grow with the upload. It commits
 * nothing, and when it throws it deletes what it wrote.
 */
export async function convertUpload(request: ConvertRequest): Promise<Conversion> {
  const { store, schema, options, input } = request;
  await loadCodecs();
  const writer = new FileWriter(store, schema);
  const bad = new BadRecords(schema.source, options);
  const tasks = new TaskRunner(request);
  const queue = new EncodeQueue(request, tasks, writer, bad);
  const batcher = new Batcher(request, tasks, queue);
  const notices = new Notices();
  try {
    for await (const run of openFormat(schema.source).records(
      decompress(input, options.framing),
      options,
      schema.columns,
      notices,
    )) {
      await queue.report(run.bad);
      await batcher.add(run);
    }
    await batcher.finish();
    const counts = await queue.finish();
    const quarantined = bad.finish(counts);
    const { rows, rawRows, cutNanoseconds } = counts;
    const ahead = { rows: counts.ahead, fields: [...queue.aheadFields].sort().slice(0, NAMED_FIELDS) };
    const files = await writer.finish();
    explainFindings(queue.findings, options, notices);
    const noticed = notices.list();
    return {
      files,
      rows,
      rawRows,
      cutNanoseconds,
      bad: quarantined,
      ...(ahead.rows > 0 && { ahead }),
      ...(noticed.length > 0 && { notices: noticed }),
    };
  } catch (error) {
    await queue.abandon();
    await writer.abandon();
    throw error;
  } finally {
    await batcher.close();
  }
}

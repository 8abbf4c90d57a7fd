import { RejectedUploadError } from '../../schema/errors';
import type { RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { IngestOptions } from '../../schema/table-schema';
import { ByteQueue } from '../byte-queue';
import type { Descriptors } from './descriptors';
import { RunBuilder } from './frame-run';
import { type Layout, splitFrames } from './framing';
import { probeUpload } from './probe';
import { splitRows } from './rows';

/** Splits a decompressed upload into one record for each row. See `Format.records`. */
export function protobufRecords(
  descriptors: Descriptors,
  input: AsyncIterable<Uint8Array>,
  options: IngestOptions,
): AsyncIterable<RecordRun> {
  const runs = framedRuns(descriptors, input, options);
  return descriptors.rowsField ? splitRows(descriptors, descriptors.rowsField, runs) : runs;
}

async function* framedRuns(
  descriptors: Descriptors,
  input: AsyncIterable<Uint8Array>,
  layout: Layout,
): AsyncIterable<RecordRun> {
  const queue = new ByteQueue(input);
  const run = new RunBuilder();
  try {
    await probeUpload(descriptors, queue, layout, run);
    let broken: string | undefined;
    for (let need = 1; !broken; ) {
      const bytes = await queue.peek(need);
      const ended = bytes.length < need;
      if (bytes.length === 0 && !queue.cut) return;
      const stop = splitFrames(layout, { bytes, offset: queue.offset, last: ended && !queue.cut }, run);
      if (!run.empty) yield run;
      queue.skip(stop.at);
      need = stop.need ?? 1;
      broken = stop.broken;
      if (ended && stop.at === 0) {
        broken ??= queue.cut?.message ?? `the last record is cut short: the upload ends ${bytes.length} bytes into it`;
      }
    }
    run.reset();
    run.addBad(queue.offset, broken, await remainder(queue, layout, broken));
    yield run;
  } finally {
    await queue.close();
  }
}

/** Length prefixes give no way to find the next record after a break, so all that follows is kept as one. */
async function remainder(queue: ByteQueue, { framing }: Layout, cause: string): Promise<Uint8Array> {
  const bytes = await queue.peek(LIMITS.recordBytes + 1);
  if (bytes.length <= LIMITS.recordBytes) return bytes;
  throw new RejectedUploadError(
    `Framing "${framing}" breaks at offset ${queue.offset}: ${cause}. More than ${LIMITS.recordBytes} bytes follow, ` +
      "the limit for a record and for a tail to quarantine. Check the table's framing, or write smaller records.",
  );
}

import { RejectedUploadError } from '../../schema/errors';
import type { RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import { ByteQueue } from '../byte-queue';
import { RunBuilder } from './run-builder';
import { returnChunk } from './spare-chunks';
import type { Stop, Window } from './split-frames';

/** One way to find the records in an upload. */
export interface Framer {
  /** What messages call it. */
  readonly name: string;
  /** Empties `run`, and fills it with the records at the start of a window. It may keep no view on them. */
  split(window: Window, run: RunBuilder): Stop | Promise<Stop>;
  /** Looks at the head of the upload first, without consuming it, and may reject it. `run` is scratch space. */
  probe?(queue: ByteQueue, run: RunBuilder): Promise<void>;
}

/** The records of an upload. Where the framing breaks, the rest is one bad record. */
export async function* framedRuns(input: AsyncIterable<Uint8Array>, framer: Framer): AsyncIterable<RecordRun> {
  const queue = new ByteQueue(input, returnChunk);
  const run = new RunBuilder();
  try {
    await framer.probe?.(queue, run);
    let built = 0;
    let broken: string | undefined;
    for (let need = 1; !broken; ) {
      const bytes = await queue.peek(need);
      const ended = bytes.length < need;
      if (bytes.length === 0 && !queue.cut) return;
      const stop = await framer.split({ bytes, offset: queue.offset, last: ended && !queue.cut }, run);
      built += run.builtBytes;
      if (built > LIMITS.uploadBytes) {
        throw new RejectedUploadError(
          `The records hold more than ${LIMITS.uploadBytes} bytes after decompression, the limit. Split the upload.`,
        );
      }
      if (!run.empty) yield run;
      queue.skip(stop.at);
      need = stop.need ?? 1;
      broken = stop.broken;
      if (ended && stop.at === 0) {
        broken ??= queue.cut?.message ?? `the last record is cut short: the upload ends ${bytes.length} bytes into it`;
      }
    }
    run.reset();
    run.addBad(queue.offset, broken, await remainder(queue, framer.name, broken));
    yield run;
  } finally {
    await queue.close();
  }
}

/** There is no way to find the next record after a break, so all that follows is kept as one. */
export async function remainder(queue: ByteQueue, name: string, cause: string): Promise<Uint8Array> {
  const bytes = await queue.peek(LIMITS.recordBytes + 1);
  if (bytes.length <= LIMITS.recordBytes) return bytes;
  throw new RejectedUploadError(
    `${name} breaks at offset ${queue.offset}: ${cause}. More than ${LIMITS.recordBytes} bytes follow, ` +
      "the limit for a record and for a tail to quarantine. Check the table's settings, or write smaller records.",
  );
}

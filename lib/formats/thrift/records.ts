import type { Column } from '../../schema/column';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { DECODED, type RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import { FRAMINGS, type IngestOptions } from '../../schema/table-schema';
import type { ByteQueue } from '../byte-queue';
import { PastEndError } from '../byte-reader';
import { type Framer, framedRuns } from '../framing/framed-runs';
import type { RunBuilder } from '../framing/run-builder';
import { type Stop, splitFrames, type Window } from '../framing/split-frames';
import { PROTOCOLS, type Protocol, type ThriftInput, TYPE } from './protocol';
import { recordReader } from './read-struct';

type Layout = Pick<IngestOptions, 'framing'> & { readonly input: ThriftInput; readonly rawSnappy?: boolean };

const HEAD_BYTES = 256 * 1024;
const PROBED_RECORDS = 16;

export function thriftRecords(
  input: AsyncIterable<Uint8Array>,
  layout: Layout,
  columns: readonly Column[],
): AsyncIterable<RecordRun> {
  let split = splitter(layout);
  return framedRuns(input, {
    name: `Framing "${layout.framing}"`,
    split: (window, run) => split(window, run),
    async probe(queue, run): Promise<void> {
      split = splitter(await probe(queue, run, layout, columns));
    },
  });
}

function splitter(layout: Layout): Framer['split'] {
  const protocol = PROTOCOLS[layout.input].open();
  return (window, run) =>
    layout.framing === 'none' ? splitStructs(protocol, window, run) : splitFrames(layout, window, run);
}

/** Structs back to back: only walking one finds its end. */
function splitStructs(protocol: Protocol, { bytes, offset }: Window, run: RunBuilder): Stop {
  run.reset(bytes);
  let at = 0;
  try {
    for (; at < bytes.length && !run.full; at = protocol.position) {
      protocol.open(bytes, at, Math.min(bytes.length, at + LIMITS.recordBytes)).skip(TYPE.struct, 1);
      run.add(at, protocol.position, offset + at);
    }
    return { at };
  } catch (error) {
    if (!(error instanceof BadRecordError)) throw error;
    if (!(error instanceof PastEndError)) return { at, broken: error.message };
    const seen = protocol.end - at;
    if (seen + error.missing > LIMITS.recordBytes)
      return { at, broken: `a struct has more than ${LIMITS.recordBytes} bytes, the limit` };
    // Growing by a factor keeps the walking of a long struct linear.
    return { at, need: Math.min(LIMITS.recordBytes, Math.max(2 * seen, seen + error.missing)) };
  }
}

/**
 * Returns the layout, with raw Snappy where the records have it. Rejects an upload whose first records read badly as
 * configured, and well under another protocol or framing.
 */
async function probe(queue: ByteQueue, run: RunBuilder, layout: Layout, columns: readonly Column[]): Promise<Layout> {
  const share = (other: Layout): Promise<number> => soundShare(queue, run, other, columns);
  const variants = (other: Layout): Layout[] =>
    other.framing === 'none' ? [other] : [other, { ...other, rawSnappy: true }];
  for (const variant of variants(layout)) if ((await share(variant)) > 0.5) return variant;
  for (const input of Object.keys(PROTOCOLS) as ThriftInput[]) {
    for (const other of (['none', ...FRAMINGS] as const).flatMap((framing) => variants({ input, framing }))) {
      if ((await share(other)) < 1) continue;
      throw new RejectedUploadError(
        `From offset 0 the upload does not read as input "${layout.input}" with framing "${layout.framing}". ` +
          `It reads cleanly as "${input}" with framing "${other.framing}": set those.`,
      );
    }
  }
  return layout;
}

/** The share of the first records that are whole structs with some of the schema's fields. */
async function soundShare(
  queue: ByteQueue,
  run: RunBuilder,
  layout: Layout,
  columns: readonly Column[],
): Promise<number> {
  const split = splitter(layout);
  let stop: Stop = { at: 0, need: 1 };
  for (let ended = false; stop.at === 0 && stop.need && !ended; ) {
    const size = stop.need + HEAD_BYTES;
    const bytes = (await queue.peek(size)).subarray(0, size);
    ended = bytes.length < size;
    stop = await split({ bytes, offset: 0, last: ended }, run);
    if (ended && stop.need) stop = { at: stop.at, broken: 'cut' };
  }
  const { protocol, read } = recordReader(columns, layout.input);
  const count = Math.min(run.count, PROBED_RECORDS);
  let sound = 0;
  for (let index = 0; index < count; index++) {
    try {
      read(run.bytes, run.starts[index], run.ends[index]);
      // The zeros of a length prefix read as structs with no field.
      if (!(protocol.flags & DECODED.foreign) && run.ends[index] - run.starts[index] > 1) sound++;
    } catch (error) {
      if (!(error instanceof BadRecordError)) throw error;
    }
  }
  // One or two records before a break may be chance.
  const faults = count < 3 ? run.bad.length + (stop.broken ? 1 : 0) : 0;
  return count === 0 ? 0 : sound / (count + faults);
}

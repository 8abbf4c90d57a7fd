import type { Column } from '../../schema/column';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { DECODED, type RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { IngestOptions } from '../../schema/table-schema';
import type { ByteQueue } from '../byte-queue';
import { PastEndError } from '../byte-reader';
import { type Framer, framedRuns } from '../framing/framed-runs';
import type { RunBuilder } from '../framing/run-builder';
import { type Stop, splitFrames, type Window } from '../framing/split-frames';
import { PROTOCOLS, type Protocol, type ThriftInput, TYPE } from './protocol';
import { recordReader } from './read-struct';

type Layout = Pick<IngestOptions, 'framing'> & { readonly input: ThriftInput };

const HEAD_BYTES = 256 * 1024;
const PROBED_RECORDS = 16;

export function thriftRecords(
  input: AsyncIterable<Uint8Array>,
  layout: Layout,
  columns: readonly Column[],
): AsyncIterable<RecordRun> {
  return framedRuns(input, {
    name: `Framing "${layout.framing}"`,
    split: splitter(layout),
    probe: (queue, run) => probe(queue, run, layout, columns),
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

/** Rejects an upload whose first records read badly as configured, and well under another protocol or framing. */
async function probe(queue: ByteQueue, run: RunBuilder, layout: Layout, columns: readonly Column[]): Promise<void> {
  const bytes = (await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES);
  const soundShare = (other: Layout): number => {
    splitter(other)({ bytes, offset: 0, last: bytes.length < HEAD_BYTES }, run);
    const { protocol, read } = recordReader(columns, other.input);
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
    return count === 0 ? 0 : sound / count;
  };
  if (soundShare(layout) > 0.5) return;
  for (const input of Object.keys(PROTOCOLS) as ThriftInput[]) {
    const framing = (['none', 'u32be', 'u32le', 'varint'] as const).find(
      (other) => soundShare({ input, framing: other }) === 1,
    );
    if (!framing) continue;
    throw new RejectedUploadError(
      `From offset 0 the upload does not read as input "${layout.input}" with framing "${layout.framing}". ` +
        `It reads cleanly as "${input}" with framing "${framing}": set those.`,
    );
  }
}

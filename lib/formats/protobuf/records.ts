import type { RecordRun } from '../../schema/format';
import { framedRuns } from '../framing/framed-runs';
import { splitFrames } from '../framing/split-frames';
import type { Descriptors } from './descriptors';
import { probeUpload } from './probe';
import { splitRows } from './rows';
import type { ProtobufOptions } from './settings';

/** Splits a decompressed upload into one record for each row. See `Format.records`. */
export function protobufRecords(
  descriptors: Descriptors,
  input: AsyncIterable<Uint8Array>,
  options: ProtobufOptions,
): AsyncIterable<RecordRun> {
  const runs = framedRuns(input, {
    name: `Framing "${options.framing}"`,
    split: (window, run) => splitFrames(options, window, run),
    probe: (queue, run) => probeUpload(descriptors, queue, options, run),
  });
  return descriptors.rowsField ? splitRows(descriptors, descriptors.rowsField, runs) : runs;
}

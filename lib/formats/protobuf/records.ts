import type { RecordRun } from '../../schema/format';
import type { Notices } from '../../schema/notices';
import { type Framer, framedRuns } from '../framing/framed-runs';
import { type Layout, splitFrames } from '../framing/split-frames';
import { confluentRuns } from './confluent';
import type { Descriptors } from './descriptors';
import { probeUpload } from './probe';
import { splitRuns } from './rows/split-runs';
import { wireSplitter } from './rows/split-wire';
import type { ProtobufOptions } from './settings';

/** Splits a decompressed upload into one record for each row. See `Format.records`. */
export function protobufRecords(
  descriptors: Descriptors,
  input: AsyncIterable<Uint8Array>,
  options: ProtobufOptions,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  let layout: Layout = options;
  const framerOf = (onHeader?: Layout['onHeader']): Framer => ({
    name: `Framing "${options.framing}"`,
    split: (window, run) => splitFrames({ ...layout, onHeader }, window, run),
    async probe(queue, run): Promise<void> {
      layout = await probeUpload(descriptors, queue, options, run, notices);
    },
  });
  const runs = options.envelope
    ? confluentRuns(input, descriptors.record, framerOf, notices)
    : framedRuns(input, framerOf());
  return descriptors.rowsPath.length > 0
    ? splitRuns(descriptors.rowsPath, wireSplitter(descriptors), runs, notices)
    : runs;
}

import type { Column } from '../../schema/column';
import type { Language, RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { Notices } from '../../schema/notices';
import { type Framer, framedRuns } from '../framing/framed-runs';
import type { RunBuilder } from '../framing/run-builder';
import type { Stop, Window } from '../framing/split-frames';
import { asUtf8 } from '../text-encoding';
import type { TextOptions } from '../text-settings';
import { judgeKeys } from './judge-keys';
import { orderDates } from './order-dates';
import { arraySplitter, isJsonDocument } from './split-array';
import { columnKeys } from './unknown-keys';

const HEAD_BYTES = 64 * 1024;

/** One record for each line that is not blank, or each element of an array. Offsets count bytes of UTF-8. */
export function jsonLinesRecords(
  input: AsyncIterable<Uint8Array>,
  { encoding }: TextOptions,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  let split: Framer['split'] = splitLines;
  return framedRuns(asUtf8(input, encoding, notices), {
    name: 'JSON Lines',
    split: (window, run) => split(window, run),
    async probe(queue): Promise<void> {
      if (isJsonDocument((await queue.peek(HEAD_BYTES)).toString('latin1', 0, HEAD_BYTES))) split = arraySplitter();
    },
  });
}

/** The records of an upload to a table, which must not be another table's. */
export function tableRecords(
  input: AsyncIterable<Uint8Array>,
  options: TextOptions,
  columns: readonly Column[],
  language: Language,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  const keys = language.jsonKeys?.() ?? columnKeys(columns);
  const judged = judgeKeys(jsonLinesRecords(input, options, notices), columns, keys, options, notices);
  const runs = options.dateOrder ? orderDates(judged, columns, keys, options.dateOrder) : judged;
  return language.jsonRows?.(runs, notices) ?? runs;
}

function splitLines({ bytes, offset, last }: Window, run: RunBuilder): Stop {
  run.reset(bytes);
  // Only a file with no line feed at all can have the old Macintosh's line ends.
  const mark = bytes.includes(10) || !bytes.subarray(0, -1).includes(13) ? 10 : 13;
  let at = 0;
  while (at < bytes.length && !run.full) {
    const found = bytes.indexOf(mark, at);
    const end = found < 0 ? bytes.length : found;
    if (end - at >= LIMITS.recordBytes)
      return { at, broken: `a line has more than ${LIMITS.recordBytes} bytes, the limit` };
    // Growing by a factor keeps the search for the end of a long line linear.
    if (found < 0 && !last) return { at, need: Math.min(LIMITS.recordBytes, 2 * (end - at) + 256) };
    let first = at;
    while (first < end && bytes[first] <= 32 && bytes[first] !== 0) first++;
    if (first < end) run.add(first, end, offset + at);
    at = found < 0 ? end : end + 1;
  }
  return { at };
}

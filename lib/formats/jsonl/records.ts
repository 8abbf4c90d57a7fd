import type { RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { IngestOptions } from '../../schema/table-schema';
import { framedRuns } from '../framing/framed-runs';
import type { RunBuilder } from '../framing/run-builder';
import type { Stop, Window } from '../framing/split-frames';
import { asUtf8 } from '../text-encoding';
import type { TextEncoding } from '../text-settings';

/** One record for each line that is not blank. Offsets count bytes of UTF-8. */
export function jsonLinesRecords(
  input: AsyncIterable<Uint8Array>,
  { encoding }: IngestOptions & { readonly encoding?: TextEncoding },
): AsyncIterable<RecordRun> {
  return framedRuns(asUtf8(input, encoding), { name: 'JSON Lines', split: splitLines });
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

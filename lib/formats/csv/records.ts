import type { Column } from '../../schema/column';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import type { RecordRun } from '../../schema/format';
import type { Notices } from '../../schema/notices';
import { ByteQueue } from '../byte-queue';
import { RunBuilder } from '../framing/run-builder';
import { asUtf8 } from '../text-encoding';
import { rowJson } from './cells';
import { findHeader } from './header';
import { judgeHeader } from './judge-header';
import { habitKeeper } from './keep-habits';
import { laterHeaderTest } from './later-header';
import { type Line, Lines, lineBreaks } from './lines';
import { PlainRows, type RowCheck } from './plain-rows';
import type { CsvOptions } from './settings';
import { AmbiguousValue, Spellings } from './spellings';

const HEAD_BYTES = 1024 * 1024;
/** How much may wait for a later line to show what an ambiguous value means. */
const WAITING_BYTES = 16 * 1024 * 1024;
/** While no row is plain, this many at most are parsed before that is tried again. */
const MOST_PARSED = 256;

/**
 * One JSON object for each row of a CSV file, its values spelt as the schema's JSON has them. `check` finds one
 * that would not decode, so that the line itself is quarantined. Offsets count bytes of UTF-8.
 */
export async function* csvRecords(
  input: AsyncIterable<Uint8Array>,
  options: CsvOptions,
  columns: readonly Column[],
  check: RowCheck,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  const queue = new ByteQueue(asUtf8(input, options.encoding, notices));
  try {
    const head = (await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES);
    if (head.length < HEAD_BYTES && !queue.cut && head.toString().trim() === '') return;
    const header = findHeader(head, columns, options.delimiter);
    judgeHeader(head, header, columns, options, notices);
    queue.skip(header.size);
    const spellings = new Spellings(options, header.delimiter);
    const keepHabits = habitKeeper(head, header, spellings);
    const isHeader = options.fieldMatch === 'any' ? undefined : laterHeaderTest(header, columns);
    const lines = new Lines(queue, { ...header, lines: lineBreaks(head.toString('latin1', 0, header.size)) });
    const plain = PlainRows.of(header, columns, spellings, check);
    const run = new RunBuilder();

    const read = ({ number, cells }: Line): Buffer | BadRecordError | AmbiguousValue | undefined => {
      try {
        if (isHeader?.(cells)) return undefined;
        const json = rowJson(cells, header, spellings);
        if (json) keepHabits(json);
        const record = json && Buffer.from(JSON.stringify(json));
        if (record && !check.isPlain?.(record)) check.decode(record);
        return record;
      } catch (error) {
        (error as Error).message =
          `${error instanceof BadRecordError ? 'line' : 'On line'} ${number}, ${(error as Error).message}`;
        if (error instanceof BadRecordError || error instanceof AmbiguousValue) return error;
        throw error;
      }
    };

    // Rows keep their order, so all that follow an ambiguous one wait with it, and are read only for what they show.
    let waiting: Line[] = [];
    let ambiguity: AmbiguousValue | undefined;
    function* addLine(line: Line): Generator<RecordRun> {
      waiting.push(line);
      if (ambiguity) {
        if (line.offset - waiting[0].offset > WAITING_BYTES) throw new RejectedUploadError(ambiguity.message);
        const { known } = spellings;
        read(line);
        if (spellings.known === known) return;
      }
      ambiguity = undefined;
      let done = 0;
      for (; done < waiting.length; done++) {
        const { known } = spellings;
        let result = read(waiting[done]);
        if (result instanceof AmbiguousValue && spellings.known > known) result = read(waiting[done]);
        if (result instanceof AmbiguousValue) {
          ambiguity = result;
          break;
        }
        const { offset, raw } = waiting[done];
        if (result instanceof BadRecordError) run.addBad(offset, result.message, Buffer.from(raw, 'latin1'));
        else if (result) run.addCopy(result, offset);
        if (run.full) {
          yield run;
          run.reset();
        }
      }
      waiting = waiting.slice(done);
    }

    let count = 1;
    for (let isOpen = await lines.advance(); isOpen; ) {
      if (!ambiguity && plain?.addTo(run, lines)) count = 1;
      if (run.full) {
        yield run;
        run.reset();
        continue;
      }
      const parsed = lines.parse(count);
      for (const line of parsed) for (const full of addLine(line)) yield full;
      if (parsed.length === 0) isOpen = await lines.advance();
      else count = Math.min(2 * count, MOST_PARSED);
    }
    if (ambiguity) throw new RejectedUploadError(ambiguity.message);
    if (!run.empty) yield run;
  } finally {
    await queue.close();
  }
}

import { pipeline, Readable } from 'node:stream';
import { CsvError, type Info, parse } from 'csv-parse';
import type { Column } from '../../schema/column';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import type { RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { Notices } from '../../schema/notices';
import { ByteQueue } from '../byte-queue';
import { RunBuilder } from '../framing/run-builder';
import { asUtf8 } from '../text-encoding';
import { rowJson } from './cells';
import { findHeader, type Header, SYNTAX } from './header';
import { judgeHeader } from './judge-header';
import { habitKeeper } from './keep-habits';
import { laterHeaderTest } from './later-header';
import type { CsvOptions } from './settings';
import { AmbiguousValue, Spellings } from './spellings';

const HEAD_BYTES = 1024 * 1024;
/** How much may wait for a later line to show what an ambiguous value means. */
const WAITING_BYTES = 16 * 1024 * 1024;

const lineBreaks = (text: string): number => text.match(/\r\n|\r|\n/g)?.length ?? 0;

interface Line {
  readonly number: number;
  readonly offset: number;
  readonly cells: readonly string[];
  /** As Latin-1, like the cells. */
  readonly raw: string;
}

/**
 * One JSON object for each row of a CSV file, its values spelt as the schema's JSON has them. `check` throws for one
 * that would not decode, so that the line itself is quarantined. Offsets count bytes of UTF-8.
 */
export async function* csvRecords(
  input: AsyncIterable<Uint8Array>,
  options: CsvOptions,
  columns: readonly Column[],
  check: (record: Buffer) => void,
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
    const lines = lineBreaks(head.toString('latin1', 0, header.size));
    const run = new RunBuilder();

    const read = ({ number, cells }: Line): Buffer | BadRecordError | AmbiguousValue | undefined => {
      try {
        if (isHeader?.(cells)) return undefined;
        const json = rowJson(cells, header, spellings);
        if (json) keepHabits(json);
        const record = json && Buffer.from(JSON.stringify(json));
        if (record) check(record);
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
    for await (const line of linesOf(queue, { ...header, lines })) {
      waiting.push(line);
      if (ambiguity) {
        if (line.offset - waiting[0].offset > WAITING_BYTES) break;
        const { known } = spellings;
        read(line);
        if (spellings.known === known) continue;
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
    if (ambiguity) throw new RejectedUploadError(ambiguity.message);
    if (!run.empty) yield run;
  } finally {
    await queue.close();
  }
}

async function* linesOf(queue: ByteQueue, { delimiter, isPadded, lines, size }: Header): AsyncGenerator<Line> {
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let chunk = await queue.peek(1); chunk.length > 0; chunk = await queue.peek(1)) {
      queue.skip(chunk.length);
      yield chunk;
    }
    if (queue.cut)
      throw new RejectedUploadError(`At offset ${queue.offset}, ${queue.cut.message}. Upload the whole file.`);
  }
  const settings = { delimiter, ltrim: isPadded, raw: true, info: true, max_record_size: LIMITS.recordBytes };
  const parser = parse({ ...SYNTAX, record_delimiter: [...SYNTAX.record_delimiter], ...settings });
  // An error of either stream ends the parser's iteration.
  pipeline(Readable.from(chunks(), { highWaterMark: 1 }), parser, () => {});
  let [number, offset] = [lines + 1, size];
  try {
    for await (const { record, raw, info } of parser as AsyncIterable<{ record: string[]; raw: string; info: Info }>) {
      yield { number, offset, cells: record, raw };
      [number, offset] = [number + lineBreaks(raw), size + info.bytes];
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const cause =
      error.code === 'CSV_MAX_RECORD_SIZE'
        ? `a row has more than ${LIMITS.recordBytes} bytes`
        : 'a quote is never closed';
    const place = `line ${lines + 1 + Number(error.records)} or after, at offset ${size + Number(error.bytes)}`;
    throw new RejectedUploadError(`On ${place}, ${cause}. The file is cut short or damaged: save it again.`);
  }
}

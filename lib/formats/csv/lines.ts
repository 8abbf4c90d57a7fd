import { CsvError, type Info, parse } from 'csv-parse/sync';
import { RejectedUploadError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import type { ByteQueue } from '../byte-queue';
import { type Header, SYNTAX } from './header';

const WINDOW_BYTES = 256 * 1024;

export const lineBreaks = (text: string): number => text.match(/\r\n|\r|\n/g)?.length ?? 0;

export interface Line {
  readonly number: number;
  readonly offset: number;
  readonly cells: readonly string[];
  /** As Latin-1, like the cells. */
  readonly raw: string;
}

/** A place among the rows below a header, in a window that moves along the file. */
export class Lines {
  bytes: Buffer = Buffer.alloc(0);
  /** Where the next row starts in `bytes`. */
  at = 0;
  private isLast = false;
  private number: number;
  private rows = 0;

  /** `lines` of the header counts every line break above the rows. */
  constructor(
    private readonly queue: ByteQueue,
    private readonly header: Header,
  ) {
    this.number = header.lines + 1;
  }

  /** Of the next row, in the file. */
  get offset(): number {
    return this.queue.offset + this.at;
  }

  /** Moves over one row, which has `breaks` line breaks. */
  pass(end: number, breaks: number): void {
    this.at = end;
    this.number += breaks;
    this.rows++;
  }

  /** Moves the window to the next row, and widens it if that does not fit. False at the end of the file. */
  async advance(): Promise<boolean> {
    const { queue } = this;
    if (this.isLast && queue.cut) {
      const place = queue.offset + this.bytes.length;
      throw new RejectedUploadError(`At offset ${place}, ${queue.cut.message}. Upload the whole file.`);
    }
    if (this.isLast) return false;
    const wanted = Math.max(WINDOW_BYTES, 2 * (this.bytes.length - this.at));
    queue.skip(this.at);
    this.bytes = (await queue.peek(wanted)).subarray(0, wanted);
    this.at = 0;
    this.isLast = this.bytes.length < wanted;
    return true;
  }

  /** Up to `count` rows in any syntax; none if the window holds no more that are whole. */
  parse(count: number): Line[] {
    const { bytes, at: start } = this;
    const isWhole = this.isLast && !this.queue.cut;
    const lines: Line[] = [];
    const take = ({ record, raw }: { record: string[]; raw: string }, info: Info): null => {
      const end = start + info.bytes;
      if (end < bytes.length || isWhole) {
        lines.push({ number: this.number, offset: this.offset, cells: record, raw });
        this.pass(end, lineBreaks(raw));
      }
      return null;
    };
    try {
      parse(bytes.subarray(start), {
        ...SYNTAX,
        record_delimiter: [...SYNTAX.record_delimiter],
        delimiter: this.header.delimiter,
        ltrim: this.header.isPadded,
        raw: true,
        max_record_size: LIMITS.recordBytes,
        to: count,
        on_record: take as never,
      });
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      const isTooLong = error.code === 'CSV_MAX_RECORD_SIZE';
      // The rows before a broken one are read first, and it is met again by the next call.
      if (lines.length > 0 || !(isTooLong || isWhole)) return lines;
      const cause = isTooLong ? `a row has more than ${LIMITS.recordBytes} bytes` : 'a quote is never closed';
      const place = `line ${this.header.lines + 1 + this.rows} or after, at offset ${this.offset + Number(error.bytes)}`;
      throw new RejectedUploadError(`On ${place}, ${cause}. The file is cut short or damaged: save it again.`);
    }
    return lines;
  }
}

import { isUtf8 } from 'node:buffer';

const [QUOTE, RETURN, NEWLINE, SPACE] = Buffer.from('"\r\n ');

/** Finds the cells of a row that keeps to RFC 4180, is UTF-8, and has as many as the header. */
export class PlainCells {
  /** Without the quotes around a cell. */
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** The line breaks in the row, with the one that ends it. */
  breaks = 0;

  constructor(
    count: number,
    private readonly delimiter: number,
    private readonly isPadded: boolean,
  ) {
    this.starts = new Uint32Array(count);
    this.ends = new Uint32Array(count);
  }

  /** Returns where the next row starts, or -1 for any other row, and for one that may go on past `bytes`. */
  split(bytes: Buffer, start: number): number {
    const { starts, ends, delimiter } = this;
    const limit = bytes.length - 2;
    let at = start;
    let bits = 0;
    this.breaks = 1;
    for (let cell = 0; cell < starts.length; cell++, at++) {
      if (this.isPadded) while (at < limit && bytes[at] === SPACE) at++;
      if (at >= limit) return -1;
      if (bytes[at] === QUOTE) {
        starts[cell] = ++at;
        for (; at < limit; at++) {
          const byte = bytes[at];
          bits |= byte;
          if (byte > QUOTE) continue;
          if (byte === QUOTE && bytes[++at] !== QUOTE) break;
          if (byte === NEWLINE || (byte === RETURN && bytes[at + 1] !== NEWLINE)) this.breaks++;
        }
        ends[cell] = at - 1;
      } else {
        starts[cell] = at;
        for (; at < limit; at++) {
          const byte = bytes[at];
          if (byte === delimiter || (byte <= QUOTE && (byte === NEWLINE || byte === RETURN || byte === QUOTE))) break;
          bits |= byte;
        }
        ends[cell] = at;
      }
      if (at >= limit || (cell < starts.length - 1 && bytes[at] !== delimiter)) return -1;
      if (this.isPadded && !this.trim(bytes, cell)) return -1;
    }
    const last = bytes[at - 1];
    if ((last !== NEWLINE && last !== RETURN) || (bits > 0x7f && !isUtf8(bytes.subarray(start, at)))) return -1;
    return last === RETURN && bytes[at] === NEWLINE ? at + 1 : at;
  }

  /** Drops trailing spaces. False if the cell may have other space at either end. */
  private trim(bytes: Buffer, cell: number): boolean {
    const { starts, ends } = this;
    while (ends[cell] > starts[cell] && bytes[ends[cell] - 1] === SPACE) ends[cell]--;
    if (ends[cell] === starts[cell]) return true;
    const [first, last] = [bytes[starts[cell]], bytes[ends[cell] - 1]];
    if (Math.min(first, last) > SPACE && Math.max(first, last) < 0x80) return true;
    const text = bytes.toString('utf8', starts[cell], ends[cell]);
    return text === text.trim();
  }
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** `\u001f` for one byte. */
export const MOST_ESCAPED = 6;

const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, byte) =>
  Buffer.from(JSON.stringify(String.fromCharCode(byte)).slice(1, -1)),
);

/** Whether none of four bytes is a control character, a quote or a backslash. */
function needsNoEscape(word: number): boolean {
  const quotes = word ^ 0x22222222;
  const backslashes = word ^ 0x5c5c5c5c;
  return (((word - 0x20202020) | (quotes - 0x01010101) | (backslashes - 0x01010101)) & ~word & 0x80808080) === 0;
}

/** Text that is written again and again, and so is copied four bytes at a time. */
export class Piece {
  readonly length: number;
  readonly words: Int32Array;

  constructor(text: string) {
    this.length = Buffer.byteLength(text);
    this.words = new Int32Array(Math.ceil(this.length / 4));
    Buffer.from(this.words.buffer).write(text);
  }
}

/** The JSON of one row, byte for byte as `JSON.stringify` would write it. */
export class JsonOut {
  buffer: ArrayBuffer = new ArrayBuffer(0);
  bytes: Buffer = Buffer.from(this.buffer);
  size = 0;
  private view: DataView = new DataView(this.buffer);
  private source?: Buffer;
  private sourceView: DataView = this.view;

  /** Makes room for `length` more bytes. Only `putText` checks for itself. */
  reserve(length: number): void {
    if (this.size + length + 4 <= this.bytes.length) return;
    this.buffer = new ArrayBuffer(2 * (this.size + length + 4));
    const grown = Buffer.from(this.buffer);
    this.bytes.copy(grown, 0, 0, this.size);
    this.bytes = grown;
    this.view = new DataView(this.buffer);
  }

  putByte(byte: number): void {
    this.bytes[this.size++] = byte;
  }

  putPiece({ words, length }: Piece): void {
    const { view, size } = this;
    for (let word = 0; word < words.length; word++) view.setInt32(size + 4 * word, words[word], true);
    this.size = size + length;
  }

  /** Keeps the room that was reserved before. */
  putText(text: string, spare: number): void {
    this.reserve(3 * text.length + spare);
    this.size += this.bytes.write(text, this.size);
  }

  putBytes(from: Buffer, start: number, end: number): void {
    const { bytes } = this;
    let { size } = this;
    for (let at = start; at < end; at++) bytes[size++] = from[at];
    this.size = size;
  }

  /** A cell as a string. Each quote in it stands twice. */
  putString(from: Buffer, start: number, end: number): void {
    if (from !== this.source) {
      this.source = from;
      this.sourceView = new DataView(from.buffer, from.byteOffset, from.length);
    }
    const { bytes, view, sourceView } = this;
    let { size } = this;
    bytes[size++] = QUOTE;
    for (let at = start; at < end; at++) {
      for (; at + 4 <= end; at += 4, size += 4) {
        const word = sourceView.getInt32(at, true);
        if (!needsNoEscape(word)) break;
        view.setInt32(size, word, true);
      }
      if (at === end) break;
      const byte = from[at];
      if (byte >= 0x20 && byte !== QUOTE && byte !== BACKSLASH) bytes[size++] = byte;
      else {
        const escaped = ESCAPES[byte];
        for (let index = 0; index < escaped.length; index++) bytes[size++] = escaped[index];
        if (byte === QUOTE) at++;
      }
    }
    bytes[size++] = QUOTE;
    this.size = size;
  }
}

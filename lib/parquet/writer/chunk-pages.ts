import { type Codec, pageCompressor } from '../codecs';

/* The numbers of parquet.thrift's `Encoding` and `PageType`. */
export const [PLAIN, RLE, RLE_DICTIONARY] = [0, 3, 8];
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];

/* In Thrift's compact protocol, a field starts with the step from the previous field's number and with its type. */
const NEXT_INTEGER = 0x15;
const STRUCT = 0x0c;
const STOP = 0;

const MOST_HEADER_BYTES = 32;
/** The pages of the chunk being written. It is reused, unless an unusual chunk has made it large. */
let scratch = new Uint8Array(0);
const KEPT_SCRATCH_BYTES = 16 * 1024 * 1024;

/** The latest page without values. The unused fields of a repeated message all have the same one. */
let latestNulls: { codecId: number; content: Buffer; compressed: Uint8Array } | undefined;

/** Compresses the pages of one column chunk and gives them headers. Only one may be unfinished at a time. */
export class ChunkPages {
  readonly codecId: number;
  /** With headers, as are the other sizes. */
  uncompressedSize = 0;
  dictionarySize = 0;
  private size = 0;
  private readonly compress: (content: Uint8Array) => Uint8Array;

  constructor(codec: Codec) {
    ({ id: this.codecId, compress: this.compress } = pageCompressor(codec));
  }

  addDictionary(content: Uint8Array, entries: number): void {
    this.add(DICTIONARY_PAGE, content.length, this.compress(content), 7, [entries, PLAIN]);
    this.dictionarySize = this.size;
  }

  addData(content: Uint8Array, slots: number, encoding: number): void {
    this.add(DATA_PAGE, content.length, this.compress(content), 5, [slots, encoding, RLE, RLE]);
  }

  addNulls(levels: Uint8Array, slots: number): void {
    if (latestNulls?.codecId !== this.codecId || !latestNulls.content.equals(levels)) {
      const content = Buffer.from(levels);
      latestNulls = { codecId: this.codecId, content, compressed: Buffer.from(this.compress(content)) };
    }
    this.add(DATA_PAGE, levels.length, latestNulls.compressed, 5, [slots, PLAIN, RLE, RLE]);
  }

  /** The chunk, in a buffer of its own. */
  finish(): Uint8Array {
    const bytes = scratch.slice(0, this.size);
    if (scratch.length > KEPT_SCRATCH_BYTES) scratch = new Uint8Array(0);
    return bytes;
  }

  /** A `PageHeader` is three integers, and then a struct of integers in the field for its type of page. */
  private add(type: number, length: number, compressed: Uint8Array, field: number, details: readonly number[]): void {
    const start = this.size;
    this.reserve(MOST_HEADER_BYTES + compressed.length);
    this.writeIntegers([type, length, compressed.length]);
    scratch[this.size++] = ((field - 3) << 4) | STRUCT;
    this.writeIntegers(details);
    scratch[this.size++] = STOP;
    scratch[this.size++] = STOP;
    this.uncompressedSize += this.size - start + length;
    scratch.set(compressed, this.size);
    this.size += compressed.length;
  }

  /** Fields with consecutive numbers, and values that are not negative. */
  private writeIntegers(integers: readonly number[]): void {
    for (const integer of integers) {
      scratch[this.size++] = NEXT_INTEGER;
      let zigzag = 2 * integer;
      for (; zigzag >= 0x80; zigzag >>>= 7) scratch[this.size++] = zigzag | 0x80;
      scratch[this.size++] = zigzag;
    }
  }

  private reserve(bytes: number): void {
    if (this.size + bytes <= scratch.length) return;
    const grown = new Uint8Array(2 * (this.size + bytes));
    grown.set(scratch.subarray(0, this.size));
    scratch = grown;
  }
}

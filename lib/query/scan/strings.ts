import type { DuckDBBlobVector, DuckDBVector } from '@duckdb/node-api';

/** DuckDB's string: a length, and then up to 12 bytes, or else a prefix and a pointer. */
const ENTRY = { size: 16, inline: 4, inlineBytes: 12, pointerLow: 8, pointerHigh: 12 };
/** No system maps memory in smaller units, so a page that holds a string can be viewed whole. */
const PAGE_BYTES = 4096;

interface Internals {
  readonly dataView: DataView;
  readonly validity: { readonly data: BigUint64Array | null };
}

/** One bit for each item of a whole vector, set unless it is null. The client's own test makes several bigints. */
export function validityOf(vector: DuckDBVector): Uint8Array | null {
  const { data } = (vector as unknown as Internals).validity;
  return data && new Uint8Array(data.buffer, data.byteOffset, data.byteLength).slice();
}

export function isValid(validity: Uint8Array | null, index: number): boolean {
  return validity === null || (validity[index >> 3] & (1 << (index & 7))) !== 0;
}

function bufferOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/**
 * Finds the items of a vector of bytes where they lie. The client calls into DuckDB for each long one, which costs more
 * than all else that is done with it; this calls once for each page of memory.
 */
export class Strings {
  /** Where the item lies that was last sought. */
  source: Buffer;
  start = 0;
  readonly validity: Uint8Array | null;
  private readonly entries: DataView;
  private readonly inline: Buffer;
  private readonly pages = new Map<number, { high: number; bytes: Buffer }>();

  constructor(private readonly vector: DuckDBBlobVector) {
    this.entries = (vector as unknown as Internals).dataView;
    this.validity = validityOf(vector);
    this.inline = bufferOf(this.entries);
    this.source = this.inline;
  }

  /** Of an item that is not null. */
  lengthOf(index: number): number {
    return this.entries.getUint32(index * ENTRY.size, true);
  }

  /** Copies an item that has its bytes in its entry, and up to 12 bytes after it. False for any other. */
  copyInline(index: number, target: DataView, to: number): boolean {
    if (this.lengthOf(index) > ENTRY.inlineBytes) return false;
    const from = index * ENTRY.size + ENTRY.inline;
    for (let at = 0; at < ENTRY.inlineBytes; at += 4)
      target.setInt32(to + at, this.entries.getInt32(from + at, true), true);
    return true;
  }

  /** Sets `source` and `start` for an item that is not null, and gives its length. */
  seek(index: number): number {
    const entry = index * ENTRY.size;
    const length = this.lengthOf(index);
    if (length <= ENTRY.inlineBytes) {
      this.source = this.inline;
      this.start = entry + ENTRY.inline;
      return length;
    }
    const low = this.entries.getInt32(entry + ENTRY.pointerLow, true);
    this.start = low & (PAGE_BYTES - 1);
    if (this.start + length <= PAGE_BYTES) {
      this.source = this.page(low - this.start, this.entries.getInt32(entry + ENTRY.pointerHigh, true));
    } else {
      this.source = bufferOf(this.vector.getItemBytes(index) as Uint8Array);
      this.start = 0;
    }
    return length;
  }

  private page(low: number, high: number): Buffer {
    const known = this.pages.get(low);
    if (known?.high === high) return known.bytes;
    // The client is asked for a string that is the page.
    const dataView = new DataView(Int32Array.of(PAGE_BYTES, 0, low, high).buffer);
    const asVector = { dataView, validity: { itemValid: (): boolean => true } };
    const bytes = bufferOf(this.vector.getItemBytes.call(asVector, 0) as Uint8Array);
    this.pages.set(low, { high, bytes });
    return bytes;
  }
}

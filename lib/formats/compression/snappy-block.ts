import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { LIMITS } from '../../schema/limits';

/** What a walk over the elements of raw Snappy finds. */
interface Scan {
  /** The size that the first bytes declare. */
  readonly size: number;
  /** `whole` if the elements give just that size and end with the bytes; `cut` if more bytes could make it so. */
  readonly state: 'whole' | 'cut' | 'invalid';
  /** How many valid references to earlier bytes it met. */
  readonly copies: number;
}

/** Compressors work in pieces no smaller than this, and within one never write two literals in a row. */
const PIECE_BYTES = 16 * 1024;
const LITERAL = 0;
/** By the kind of a copy, the bytes of its distance. */
const DISTANCE_BYTES = [0, 1, 2, 4];

/** Raw Snappy has no magic number, so only its structure tells it from other bytes. This allocates nothing. */
export function scanSnappy(bytes: Buffer): Scan {
  let at = 0;
  let size = 0;
  let copies = 0;
  const found = (state: Scan['state']): Scan => ({ size, state, copies });
  for (let more = true; more; more = bytes[at++] > 127) {
    if (at === 5 || at === bytes.length) return found('invalid');
    size += (bytes[at] & 127) * 128 ** at;
  }
  let written = 0;
  for (let afterLiteral = false; at < bytes.length; ) {
    const tag = bytes[at++];
    const kind = tag & 3;
    const extra = kind === LITERAL ? Math.max(0, (tag >> 2) - 59) : DISTANCE_BYTES[kind];
    if (at + extra > bytes.length) return found(written < size ? 'cut' : 'invalid');
    const value = extra > 0 ? bytes.readUIntLE(at, extra) : tag >> 2;
    at += extra;
    if (kind === LITERAL) {
      if (afterLiteral && written < PIECE_BYTES) return found('invalid');
      at += value + 1;
      written += value + 1;
    } else {
      const distance = kind === 1 ? value + ((tag >> 5) << 8) : value;
      if (distance === 0 || distance > written) return found('invalid');
      written += kind === 1 ? ((tag >> 2) & 7) + 4 : (tag >> 2) + 1;
      copies++;
    }
    if (written > size) return found('invalid');
    afterLiteral = kind === LITERAL;
  }
  return found(at === bytes.length && written === size ? 'whole' : 'cut');
}

/** The most that `size` bytes can take up when compressed. */
export const maxSnappyBytes = (size: number): number => 32 + size + Math.ceil(size / 6);

/** What raw Snappy holds, or undefined if the bytes are not that, or hold more than `limit`. */
export function unsnappyBlock(bytes: Buffer, limit: number = LIMITS.recordBytes): Buffer | undefined {
  const { size, state } = scanSnappy(bytes);
  if (state !== 'whole' || size > limit) return undefined;
  const output = Buffer.allocUnsafe(size);
  snappyUncompress(bytes, output);
  return output;
}

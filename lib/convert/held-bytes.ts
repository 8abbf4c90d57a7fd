import { lendChunk, returnChunk } from '../formats/framing/spare-chunks';
import { freeArrays } from './free-arrays';

const CHUNK_BYTES = 1024 * 1024;

/**
 * The same bytes in other pieces, for a file that may stay open for long. As many as fill whole chunks move into
 * reused memory. It uses up `pieces`.
 */
export function holdBytes(pieces: readonly Uint8Array[]): Uint8Array[] {
  const size = pieces.reduce((sum, { length }) => sum + length, 0);
  const chunks = Array.from({ length: Math.floor(size / CHUNK_BYTES) }, () => lendChunk(CHUNK_BYTES));
  if (chunks.length === 0) return [...pieces];
  chunks.push(Buffer.allocUnsafeSlow(size % CHUNK_BYTES));
  let position = 0;
  for (const piece of pieces) {
    for (let from = 0; from < piece.length; ) {
      const at = position % CHUNK_BYTES;
      const part = piece.subarray(from, from + CHUNK_BYTES - at);
      chunks[Math.floor(position / CHUNK_BYTES)].set(part, at);
      from += part.length;
      position += part.length;
    }
  }
  freeArrays(pieces);
  return chunks;
}

/** Gives up pieces that nothing reads any more. */
export function dropBytes(pieces: readonly Uint8Array[]): void {
  freeArrays(pieces.filter((piece) => !returnChunk(piece)));
}

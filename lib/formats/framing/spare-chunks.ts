/*
 * V8 collects the whole heap after every 20 MB or so of new buffers, which would take a fifth of a conversion's time.
 * So uploads are read into, and open files held in, the same few chunks again and again.
 */

const KEPT_BYTES = 32 * 1024 * 1024;

const lent = new WeakSet<ArrayBufferLike>();
/** The one returned longest ago comes first. */
const spare: ArrayBufferLike[] = [];
let spareBytes = 0;

/** Memory that may be overwritten once it is returned, as framing does when it has passed the last byte. */
export function lendChunk(length: number): Uint8Array {
  const at = spare.findLastIndex(({ byteLength }) => byteLength === length);
  const buffer = at < 0 ? Buffer.allocUnsafeSlow(length).buffer : takeSpare(at);
  lent.add(buffer);
  return Buffer.from(buffer);
}

/** Is told of bytes that have been dealt with, like all before them. True if they end a lent chunk, now taken back. */
export function returnChunk({ buffer, byteOffset, length }: Uint8Array): boolean {
  if (byteOffset + length < buffer.byteLength || !lent.delete(buffer)) return false;
  spare.push(buffer);
  spareBytes += buffer.byteLength;
  while (spareBytes > KEPT_BYTES) takeSpare(0);
  return true;
}

function takeSpare(at: number): ArrayBufferLike {
  const [buffer] = spare.splice(at, 1);
  spareBytes -= buffer.byteLength;
  return buffer;
}

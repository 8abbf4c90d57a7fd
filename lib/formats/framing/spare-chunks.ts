/*
 * V8 collects the whole heap after every 20 MB or so of new buffers, which would take a fifth of a conversion's time.
 * So an upload is read into the same few chunks again and again.
 */

const KEPT_BYTES = 16 * 1024 * 1024;

const lent = new WeakSet<ArrayBufferLike>();
/** The one returned longest ago comes first. */
const spare: ArrayBufferLike[] = [];
let spareBytes = 0;

/** Memory to read into, which may be overwritten as soon as framing has passed its last byte. */
export function lendChunk(length: number): Uint8Array {
  const at = spare.findLastIndex(({ byteLength }) => byteLength === length);
  const buffer = at < 0 ? Buffer.allocUnsafeSlow(length).buffer : takeSpare(at);
  lent.add(buffer);
  return Buffer.from(buffer);
}

/** Is told of bytes that have been dealt with, like all before them. Only the end of a lent chunk has an effect. */
export function returnChunk({ buffer, byteOffset, length }: Uint8Array): void {
  if (byteOffset + length < buffer.byteLength || !lent.delete(buffer)) return;
  spare.push(buffer);
  spareBytes += buffer.byteLength;
  while (spareBytes > KEPT_BYTES) takeSpare(0);
}

function takeSpare(at: number): ArrayBufferLike {
  const [buffer] = spare.splice(at, 1);
  spareBytes -= buffer.byteLength;
  return buffer;
}

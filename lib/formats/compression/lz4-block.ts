const MIN_MATCH = 4;
/** Below this many bytes a loop is quicker than a call. */
const SHORT = 48;

/**
 * Decodes one block into `output` from `start`, before which lie the bytes that it may refer to. Returns where it
 * ends, or -1 if it is not valid. The LZ4 libraries without native code check no bounds, or take no linked blocks.
 */
export function decodeLz4Block(block: Buffer, output: Buffer, start: number): number {
  let at = 0;
  let to = start;
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more && at < block.length; more = block[at++] === 255) length += block[at];
    return length;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = lengthFrom(token >> 4);
    if (at + literals > block.length || to + literals > output.length) return -1;
    if (literals > SHORT) block.copy(output, to, at, at + literals);
    else for (let index = 0; index < literals; index++) output[to + index] = block[at + index];
    at += literals;
    to += literals;
    if (at === block.length) return to;

    if (at + 2 > block.length) return -1;
    const distance = block[at++] | (block[at++] << 8);
    const end = to + lengthFrom(token & 15) + MIN_MATCH;
    if (distance === 0 || distance > to || end > output.length) return -1;
    // A match that overlaps itself repeats its first `distance` bytes.
    if (end - to > SHORT) output.fill(output.subarray(to - distance, Math.min(to, end - distance)), to, end);
    else for (; to < end; to++) output[to] = output[to - distance];
    to = end;
  }
  return -1;
}

import { isUtf8 } from 'node:buffer';

/** A string or a binary is cut to about this many bytes for a footer. */
const BOUND_BYTES = 64;
const LAST_CODE_POINT = 0x10ffff;

export interface StoredBounds {
  readonly min: Uint8Array;
  readonly max: Uint8Array;
  readonly minIsExact: boolean;
  readonly maxIsExact: boolean;
}

/** Copies of the least and the greatest value, or shorter values that enclose them. Text stays valid UTF-8. */
export function cutBounds(least: Uint8Array, greatest: Uint8Array, isText: boolean): StoredBounds {
  const min = headOf(least, isText);
  const raised = greatest.length > BOUND_BYTES ? raise(headOf(greatest, isText), isText) : undefined;
  return {
    min: new Uint8Array(min),
    max: new Uint8Array(raised ?? greatest),
    minIsExact: min.length === least.length,
    maxIsExact: !raised,
  };
}

function headOf(value: Uint8Array, isText: boolean): Uint8Array {
  if (value.length <= BOUND_BYTES) return value;
  let end = BOUND_BYTES;
  if (isText) while (end > 0 && (value[end] & 0xc0) === 0x80) end--;
  return value.subarray(0, end);
}

/** A value above all that start with `head`, if there is one. */
function raise(head: Uint8Array, isText: boolean): Uint8Array | undefined {
  if (isText && isUtf8(head)) return raiseText(Buffer.from(head).toString());
  let last = head.length - 1;
  while (last >= 0 && head[last] === 0xff) last--;
  return last < 0 ? undefined : Uint8Array.of(...head.subarray(0, last), head[last] + 1);
}

function raiseText(head: string): Uint8Array | undefined {
  const points = Array.from(head, (character) => character.codePointAt(0) as number);
  let last = points.pop();
  while (last === LAST_CODE_POINT) last = points.pop();
  if (last === undefined) return undefined;
  // Surrogates are no characters.
  return Buffer.from(String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1));
}

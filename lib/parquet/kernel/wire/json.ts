import { addValue, createLeaves, defineLeaf, Kind, leafAt, reserveValues, Span } from '../leaves/leaf';
import { returnBytes, takeBytes } from './arena';
import { writeNumber, writeString, writeWord } from './json-text';
import { lastValue } from './levels';
import { storeSpan } from './scalars';
import { skipValue } from './skip';
import { Flag, MAX_DEPTH, noRoom, raise, state } from './state';
import { Field, Reader } from './table';
import { areUniqueKeys } from './unique-keys';
import { skipUnlisted } from './unknown';
import { isUtf8 } from './utf8';
import { FAILED, shortVarintEnd, tagValue, varintValue, Wire } from './varint';

/*
 * `Struct`, `Value` and `ListValue` as JSON text. Each writer takes a message from `start` to `end`, whose fields lie
 * at `depth`, and returns the position after its text, or `FAILED` where it is invalid or its parts would merge.
 */

/** No byte becomes more than an escape such as `\u001f`, and no bytes at all become `null`. */
const TEXT_PER_BYTE: usize = 6;
const LEAST_TEXT: usize = 4;

/** The keys of the Structs being written, the innermost last. It is made on first use. */
let openKeys: usize = 0;

export function readJson(field: Field, start: usize, end: usize, depth: u32): bool {
  if (!openKeys) {
    openKeys = createLeaves(1);
    defineLeaf(openKeys, 0, Kind.Text, 1, 0);
  }
  leafAt(openKeys, 0).valueCount = 0;
  const arena = state().table.arena;
  const text = takeBytes(arena, TEXT_PER_BYTE * (end - start) + LEAST_TEXT);
  let textEnd: usize;
  if (field.reader === Reader.JsonStruct) textEnd = writeStruct(start, end, depth, text);
  else if (field.reader === Reader.JsonList) textEnd = writeList(start, end, depth, text);
  else textEnd = writeValue(start, end, depth, text);
  returnBytes(arena, textEnd === FAILED ? text : textEnd);
  if (textEnd === FAILED) return false;
  storeSpan(lastValue(field.leaf), text, textEnd);
  return true;
}

function writeStruct(start: usize, end: usize, depth: u32, first: usize): usize {
  const keys = leafAt(openKeys, 0);
  const outerKeys = keys.valueCount;
  const out = writeItems(true, start, end, depth, writeWord('{', first));
  const keysEnd = keys.values + keys.valueCount * keys.width;
  if (out === FAILED || !areUniqueKeys(keys, keysEnd, keys.valueCount - outerKeys)) return FAILED;
  keys.valueCount = outerKeys;
  return writeWord('}', out);
}

function writeList(start: usize, end: usize, depth: u32, first: usize): usize {
  const out = writeItems(false, start, end, depth, writeWord('[', first));
  return out === FAILED ? FAILED : writeWord(']', out);
}

/** A Struct's members or a ListValue's values, which are field 1 in both. */
function writeItems(areMembers: bool, start: usize, end: usize, depth: u32, first: usize): usize {
  if (depth > MAX_DEPTH) return FAILED;
  let out = first;
  for (let at = start; at < end && out !== FAILED; ) {
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    at = skipField(1, tag, value, end, depth);
    if (at > end) return FAILED;
    if (tag >> 3 > 1) continue;
    if ((tag & 7) !== Wire.Length) return FAILED;
    if (out > first) out = writeWord(',', out);
    const item = shortVarintEnd(value);
    out = areMembers ? writeMember(item, at, depth, out) : writeValue(item, at, depth + 1, out);
  }
  return out;
}

function writeMember(start: usize, end: usize, depth: u32, first: usize): usize {
  let key = start;
  let keyEnd = start;
  let body: usize = 0;
  let bodyEnd: usize = 0;
  for (let at = start; at < end; ) {
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    at = skipField(2, tag, value, end, depth);
    if (at > end) return FAILED;
    if (tag >> 3 > 2) continue;
    if ((tag & 7) !== Wire.Length) return FAILED;
    if (tag >> 3 === 1) {
      key = shortVarintEnd(value);
      keyEnd = at;
      if (!isUtf8(key, <u32>(keyEnd - key))) return FAILED;
    } else {
      if (body) return FAILED;
      body = shortVarintEnd(value);
      bodyEnd = at;
    }
  }
  if (!noteKey(key, keyEnd)) return FAILED;
  const out = writeWord(':', writeString(key, keyEnd, first));
  return body ? writeValue(body, bodyEnd, depth + 1, out) : writeNoJson(out);
}

function noteKey(start: usize, end: usize): bool {
  const keys = leafAt(openKeys, 0);
  if (!reserveValues(keys, 1)) return noRoom();
  const key = changetype<Span>(addValue(keys));
  key.start = start;
  key.length = <u32>(end - start);
  return true;
}

/** The tags of the members of a Value. */
const NULL_TAG = (1 << 3) | Wire.Varint;
const NUMBER_TAG = (2 << 3) | Wire.Fixed64;
const TEXT_TAG = (3 << 3) | Wire.Length;
const BOOL_TAG = (4 << 3) | Wire.Varint;
const STRUCT_TAG = (5 << 3) | Wire.Length;
const LIST_TAG = (6 << 3) | Wire.Length;

function writeValue(start: usize, end: usize, depth: u32, first: usize): usize {
  if (depth > MAX_DEPTH) return FAILED;
  let out = first;
  for (let at = start; at < end; ) {
    const value = shortVarintEnd(at);
    const tag = tagValue(at, value);
    at = skipField(6, tag, value, end, depth);
    if (at > end) return FAILED;
    if (tag >> 3 > 6) continue;
    if (out !== first) return FAILED;
    out = writeKind(tag, value, at, depth, out);
  }
  return out === first ? writeNoJson(out) : out;
}

function writeKind(tag: u32, at: usize, end: usize, depth: u32, out: usize): usize {
  const start = shortVarintEnd(at);
  switch (tag) {
    case NULL_TAG:
      return varintValue(at, end) ? writeNoJson(out) : writeWord('null', out);
    case NUMBER_TAG:
      return abs(load<f64>(at)) <= f64.MAX_VALUE ? writeNumber(load<f64>(at), out) : writeNoJson(out);
    case TEXT_TAG:
      return isUtf8(start, <u32>(end - start)) ? writeString(start, end, out) : FAILED;
    case BOOL_TAG:
      return writeWord(varintValue(at, end) ? 'true' : 'false', out);
    case STRUCT_TAG:
      return writeStruct(start, end, depth + 1, out);
    case LIST_TAG:
      return writeList(start, end, depth + 1, out);
    default:
      return FAILED;
  }
}

/** JSON has no NaN, no infinity and no Value without a kind: the text says null, and the record is kept whole. */
function writeNoJson(out: usize): usize {
  raise(Flag.Inexact);
  return writeWord('null', out);
}

/** Moves over a field of a message that has the numbers 1 to `known`. */
// @inline
function skipField(known: u32, tag: u32, at: usize, end: usize, depth: u32): usize {
  return tag >> 3 > known ? skipUnlisted(tag, at, end, depth) : skipValue(tag, at, end, depth);
}

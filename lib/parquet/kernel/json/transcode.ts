import { allocate } from '../leaves/memory';
import { Char, closeLength, cursor, openLength, peek, putVarint, takeBoolean, takeMark, takeNull } from './cursor';
import { putFreeValue, putListValue, putStringKey, putStruct } from './free-values';
import { MAP_NOTES, MapKeys } from './map-keys';
import { putInteger, putNumber } from './numbers';
import { Field, findName, isSame, Message, Name, Shape, Type } from './plan';
import { putBase64, putString, skipName } from './strings';
import { putDate, putDuration, putTimestamp } from './times';

/*
 * ProtoJSON to wire bytes. Every function returns false for what is wrong, and also for whatever is merely unusual:
 * the reference library then reads that record, and has the last word. What is written here is what it would write,
 * except for the order of fields.
 */

/** How many objects and arrays may be open. Three messages for each stay within protobuf's limit of 100. */
const ROOM = 24;
const UNKNOWN_FIELDS = 1;
const FOREIGN = 8;

let notes: usize = 0;

export function reserveJsonNotes(mostSlots: usize): void {
  notes = allocate(usize(ROOM + 1) * (mostSlots + 16 + MAP_NOTES));
}

/** Returns the length written at `out`, which has room for eight times the text, or -1. */
export function transcodeJson(message: Message, text: usize, length: usize, out: usize): i32 {
  store<u8>(text + length, 0);
  cursor.at = text;
  cursor.out = out;
  cursor.flags = 0;
  cursor.notes = notes;
  return putMessage(message, ROOM) && cursor.at === text + length ? i32(cursor.out - out) : -1;
}

export function transcodedFlags(): i32 {
  return cursor.flags;
}

function putMessage(message: Message, room: i32): bool {
  if (room === 0 || !takeMark(Char.OpenObject)) return false;
  if (takeMark(Char.CloseObject)) return message.requiredFields === 0;
  const seen = cursor.notes;
  for (; cursor.notes < seen + message.slots; cursor.notes += 16) v128.store(cursor.notes, i8x16.splat(0));
  let lastTag: u32 = 0;
  let required: u32 = 0;
  let unknown: usize = 0;
  let previous: Name | null = null;
  do {
    const key = cursor.at;
    const name = takeKey(message, previous);
    if (!name) return false;
    const length = cursor.at - key;
    if (!takeMark(Char.Colon)) return false;
    if (!name.owner) {
      if (!unknown) unknown = changetype<usize>(MapKeys.open());
      // A key in brackets names an extension.
      if (load<u8>(key, 1) === Char.OpenList || !changetype<MapKeys>(unknown).admit(key, length)) return false;
      if (!skipUnknown(room - 1)) return false;
      continue;
    }
    const field = changetype<Field>(name.meaning);
    previous = name;
    if (load<bool>(seen + field.slot) || field.type === Type.Other) return false;
    const isNull = (field.type !== Type.Value || field.shape >= Shape.List) && takeNull();
    // Only a scalar that is null leaves its oneof free.
    if (!isNull || !isScalar(field.type)) {
      if (load<bool>(seen + field.oneofSlot)) return false;
      store<bool>(seen + field.oneofSlot, true);
    }
    store<bool>(seen + field.slot, true);
    if (isNull) continue;
    if ((message.isOrdered && field.tag < lastTag) || !putField(field, room - 1)) return false;
    lastTag = field.tag;
    required += u32(field.shape === Shape.Required);
  } while (takeMark(Char.Comma));
  cursor.notes = seen;
  if (room === ROOM && !previous) cursor.flags |= FOREIGN;
  return required === message.requiredFields && takeMark(Char.CloseObject);
}

/** Records tend to have their keys in one order, so the key that followed `previous` before is tried first. */
// @inline
function takeKey(message: Message, previous: Name | null): Name | null {
  const key = cursor.at;
  const next = previous ? previous.next : 0;
  if (next) {
    const expected = changetype<Name>(next);
    if (isSame(expected.text, key, expected.length)) {
      cursor.at += expected.length;
      return expected;
    }
  }
  if (!skipName()) return null;
  const name = findName(changetype<usize>(message), key, cursor.at - key);
  if (previous && name.owner) previous.next = changetype<usize>(name);
  return name;
}

// @inline
function isScalar(type: Type): bool {
  return type <= Type.Sint64 && type !== Type.Message && type !== Type.Enum;
}

function skipUnknown(room: i32): bool {
  const out = cursor.out;
  const isJson = putFreeValue(room);
  cursor.out = out;
  cursor.flags |= UNKNOWN_FIELDS;
  return isJson;
}

function putField(field: Field, room: i32): bool {
  if (field.shape === Shape.Map) return putMap(field, room);
  if (field.shape >= Shape.List) return putList(field, room);
  const start = cursor.out;
  putVarint(field.tag);
  const value = cursor.out;
  if (!putValue(field, room)) return false;
  if (field.shape === Shape.Implicit && isZero(value)) cursor.out = start;
  return true;
}

/** Whether the value just written is all zero bytes, as the default of every scalar is. */
// @inline
function isZero(value: usize): bool {
  const length = cursor.out - value;
  return length <= 8 && load<u64>(value) << (64 - 8 * u64(length)) === 0;
}

function putList(field: Field, room: i32): bool {
  if (!takeMark(Char.OpenList)) return false;
  if (takeMark(Char.CloseList)) return true;
  const isPacked = field.shape === Shape.Packed;
  if (isPacked) putVarint(field.tag);
  const start = isPacked ? openLength() : 0;
  do {
    if (!isPacked) putVarint(field.tag);
    if (!putValue(field, room)) return false;
  } while (takeMark(Char.Comma));
  if (isPacked) closeLength(start);
  return takeMark(Char.CloseList);
}

function putMap(field: Field, room: i32): bool {
  if (room === 0 || !takeMark(Char.OpenObject)) return false;
  if (takeMark(Char.CloseObject)) return true;
  const key = changetype<Field>(field.inner);
  const value = changetype<Field>(field.inner + offsetof<Field>());
  const keys = MapKeys.open();
  do {
    putVarint(field.tag);
    const entry = openLength();
    if (!(key.type === Type.String ? putStringKey(keys) : putNumberKey(key, keys))) return false;
    putVarint(value.tag);
    if (!takeMark(Char.Colon) || !putValue(value, room - 1)) return false;
    closeLength(entry);
  } while (takeMark(Char.Comma));
  keys.close();
  return takeMark(Char.CloseObject);
}

function putNumberKey(key: Field, keys: MapKeys): bool {
  const start = cursor.at;
  putVarint(key.tag);
  if (key.type === Type.Bool || peek() !== Char.Quote || !putNumber(key.type)) return false;
  return keys.admit(start + 1, cursor.at - start - 2);
}

/** Writes one value, without its tag. */
function putValue(field: Field, room: i32): bool {
  const type = field.type;
  if (type === Type.Bool) {
    const truth = takeBoolean();
    putVarint(truth & 1);
    return truth >= 0;
  }
  if (type === Type.Enum || type === Type.ClosedEnum) return putEnum(field);
  if (isScalar(type) && type !== Type.String && type !== Type.Bytes) return type !== Type.Other && putNumber(type);
  const start = openLength();
  if (!(type === Type.String ? putString() : putContent(field, room))) return false;
  closeLength(start);
  return true;
}

function putContent(field: Field, room: i32): bool {
  switch (field.type) {
    case Type.Bytes:
      return putBase64();
    case Type.Timestamp:
      return putTimestamp();
    case Type.Duration:
      return putDuration();
    case Type.Date:
      return peek() === Char.Quote ? putDate() : putMessage(changetype<Message>(field.inner), room);
    case Type.Wrapper:
      return putField(changetype<Field>(field.inner), room);
    case Type.Struct:
      return putStruct(room);
    case Type.ListValue:
      return putListValue(room);
    case Type.Value:
      return putFreeValue(room);
    default:
      return putMessage(changetype<Message>(field.inner), room);
  }
}

function putEnum(field: Field): bool {
  const start = cursor.at;
  if (peek() !== Char.Quote) {
    // A closed enum has its numbers among its names.
    if (!putInteger(Type.Int32)) return false;
    return field.type === Type.Enum || findName(field.inner, start, cursor.at - start).owner !== 0;
  }
  if (!skipName()) return false;
  const name = findName(field.inner, start, cursor.at - start);
  putVarint(i64(name.meaning));
  return name.owner !== 0;
}

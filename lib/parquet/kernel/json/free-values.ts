import { Char, closeLength, cursor, openLength, peek, putVarint, takeBoolean, takeMark, takeNull } from './cursor';
import { MapKeys } from './map-keys';
import { putFloating } from './numbers';
import { Type } from './plan';
import { putString } from './strings';

/* Any JSON, as the fields of a `Value`, a `Struct` or a `ListValue`. `room` is how many levels may still open. */

enum Tag {
  Null = 0x08,
  Number = 0x11,
  String = 0x1a,
  Bool = 0x20,
  Struct = 0x2a,
  List = 0x32,
  /** A list's element, a struct's entry, and an entry's key. */
  First = 0x0a,
  EntryValue = 0x12,
}

export function putFreeValue(room: i32): bool {
  const char = peek();
  if (char === Char.Quote) return putDelimited(Tag.String, Type.String, room);
  if (char === Char.OpenObject) return putDelimited(Tag.Struct, Type.Struct, room);
  if (char === Char.OpenList) return putDelimited(Tag.List, Type.ListValue, room);
  if (takeNull()) {
    putVarint(Tag.Null);
    putVarint(0);
    return true;
  }
  const truth = takeBoolean();
  putVarint(truth < 0 ? Tag.Number : Tag.Bool);
  if (truth < 0) return putFloating(Type.Double);
  putVarint(truth);
  return true;
}

function putDelimited(tag: Tag, type: Type, room: i32): bool {
  putVarint(tag);
  const start = openLength();
  let isWritten = false;
  if (type === Type.String) isWritten = putString();
  else if (type === Type.Value) isWritten = putFreeValue(room);
  else isWritten = type === Type.Struct ? putStruct(room) : putListValue(room);
  closeLength(start);
  return isWritten;
}

export function putStruct(room: i32): bool {
  if (room === 0 || !takeMark(Char.OpenObject)) return false;
  if (takeMark(Char.CloseObject)) return true;
  const keys = MapKeys.open();
  do {
    putVarint(Tag.First);
    const entry = openLength();
    if (!putStringKey(keys) || !takeMark(Char.Colon)) return false;
    if (!putDelimited(Tag.EntryValue, Type.Value, room - 1)) return false;
    closeLength(entry);
  } while (takeMark(Char.Comma));
  keys.close();
  return takeMark(Char.CloseObject);
}

export function putStringKey(keys: MapKeys): bool {
  putVarint(Tag.First);
  const start = openLength();
  if (!putString() || !keys.admit(start, cursor.out - start)) return false;
  closeLength(start);
  return true;
}

export function putListValue(room: i32): bool {
  if (room === 0 || !takeMark(Char.OpenList)) return false;
  if (takeMark(Char.CloseList)) return true;
  do {
    if (!putDelimited(Tag.First, Type.Value, room - 1)) return false;
  } while (takeMark(Char.Comma));
  return takeMark(Char.CloseList);
}

import { cursor, digitAt } from './cursor';
import { hashOf } from './plan';

const MOST_KEYS: u32 = 512;
/** What `lastIndex` becomes once a key is no number. */
const PAST_INDEXES = i64.MAX_VALUE;

/**
 * The keys of one open map, on the stack of notes. A parsed object has each key once, and those that are numbers first
 * and in ascending order. Only keys that come so already are taken.
 */
@unmanaged
export class MapKeys {
  lastIndex: i64;
  count: u32;
  hashes: u32;

  static open(): MapKeys {
    const keys = changetype<MapKeys>(cursor.notes);
    keys.lastIndex = -1;
    keys.count = 0;
    cursor.notes += MAP_NOTES;
    return keys;
  }

  close(): void {
    cursor.notes = changetype<usize>(this);
  }

  admit(text: usize, length: usize): bool {
    const index = indexOf(text, length);
    if (index !== PAST_INDEXES && index <= this.lastIndex) return false;
    this.lastIndex = index;
    if (index !== PAST_INDEXES) return true;

    const hash = hashOf(text, length);
    const hashes = changetype<usize>(this) + offsetof<MapKeys>('hashes');
    for (let key: u32 = 0; key < this.count; key++) if (load<u32>(hashes + 4 * key) === hash) return false;
    store<u32>(hashes + 4 * this.count, hash);
    return ++this.count < MOST_KEYS;
  }
}

export const MAP_NOTES: usize = offsetof<MapKeys>() + 4 * MOST_KEYS;

/** The number that a key spells, if it could index an array. */
function indexOf(text: usize, length: usize): i64 {
  if (length === 0 || length > 10 || (length > 1 && digitAt(text) === 0)) return PAST_INDEXES;
  let index: i64 = 0;
  for (let at = text; at < text + length; at++) {
    if (digitAt(at) > 9) return PAST_INDEXES;
    index = index * 10 + digitAt(at);
  }
  return index;
}

import { allocate, release } from '../leaves/memory';

/**
 * The way from the rows down to one vector: the levels that a leaf would have if it ended there, and the slots of
 * the vector that are reached, which are those with nothing null or empty above them.
 */
@unmanaged
export class Path {
  /** The definition level of an entry that reaches a slot. */
  definition: u32 = 0;
  repetition: u32 = 0;
  count: u32 = 0;
  /** A byte for each entry. */
  definitions: usize = 0;
  repetitions: usize = 0;
  reachedCount: u32 = 0;
  /** An ascending `u32` for each entry that reaches a slot. */
  reached: usize = 0;
}

function createPath(definition: u32, repetition: u32, count: u32, mostReached: u32): Path {
  const path = changetype<Path>(allocate(offsetof<Path>()));
  path.definition = definition;
  path.repetition = repetition;
  path.count = count;
  path.definitions = allocate(count);
  path.repetitions = allocate(count);
  path.reachedCount = mostReached;
  path.reached = allocate(4 * mostReached);
  return path;
}

export function releasePath(path: Path): void {
  release(path.definitions);
  release(path.repetitions);
  release(path.reached);
  release(changetype<usize>(path));
}

export function reachedCount(path: Path): u32 {
  return path.reachedCount;
}

// @inline
export function reachedSlot(path: Path, index: u32): u32 {
  return load<u32>(path.reached + 4 * index);
}

export function pathToRows(rows: u32): Path {
  const path = createPath(0, 0, rows, rows);
  memory.fill(path.definitions, 0, rows);
  memory.fill(path.repetitions, 0, rows);
  for (let row: u32 = 0; row < rows; row++) store<u32>(path.reached + 4 * row, row);
  return path;
}

/** Goes on to the slots that are not null. `valid` has a 0 or a 1 for each slot, or is 0 if no slot is null. */
export function pathToValues(above: Path, valid: usize): Path {
  const path = createPath(above.definition + 1, above.repetition, above.count, above.reachedCount);
  memory.copy(path.repetitions, above.repetitions, above.count);
  if (valid) keepValid(above, path, valid);
  else keepAll(above, path);
  return path;
}

/** Reads and writes into the slack. A comparison that holds is -1. */
function keepAll(above: Path, path: Path): void {
  const reaching = i8x16.splat(<i8>above.definition);
  for (let entry: u32 = 0; entry < above.count; entry += 16) {
    const levels = v128.load(above.definitions + entry);
    v128.store(path.definitions + entry, i8x16.sub(levels, i8x16.eq(levels, reaching)));
  }
  memory.copy(path.reached, above.reached, 4 * above.reachedCount);
}

/** Stores each slot and then counts it or not, so that nulls at random cost no mispredicted branch. */
function keepValid(above: Path, path: Path, valid: usize): void {
  const count = above.count;
  const reaching = above.definition;
  const from = above.definitions;
  const to = path.definitions;
  const reached = path.reached;
  let seen: u32 = 0;
  let kept: u32 = 0;
  for (let entry: u32 = 0; entry < count; entry++) {
    let level = <u32>load<u8>(from + entry);
    if (level === reaching) {
      const slot = reachedSlot(above, seen++);
      const isValid = <u32>load<u8>(valid + slot);
      store<u32>(reached + 4 * kept, slot);
      kept += isValid;
      level += isValid;
    }
    store<u8>(to + entry, level);
  }
  path.reachedCount = kept;
}

/** Goes on to the elements of lists or the entries of maps. Assumes `offsets` ascend, and end at `elements`. */
export function pathToElements(above: Path, offsets: usize, elements: u32): Path {
  const path = createPath(above.definition + 1, above.repetition + 1, above.count + elements, elements);
  let seen: u32 = 0;
  let count: u32 = 0;
  let reached: u32 = 0;
  for (let entry: u32 = 0; entry < above.count; entry++) {
    const first = count;
    const level = <u32>load<u8>(above.definitions + entry);
    if (level === above.definition) {
      const offset = offsets + 4 * reachedSlot(above, seen++);
      const end = load<u32>(offset, 4);
      for (let element = load<u32>(offset); element < end; element++) {
        store<u8>(path.definitions + count, path.definition);
        store<u8>(path.repetitions + count++, path.repetition);
        store<u32>(path.reached + 4 * reached++, element);
      }
    }
    // A list that is null or empty still takes an entry.
    if (count === first) store<u8>(path.definitions + count++, level);
    store<u8>(path.repetitions + first, load<u8>(above.repetitions + entry));
  }
  path.count = count;
  path.reachedCount = reached;
  return path;
}

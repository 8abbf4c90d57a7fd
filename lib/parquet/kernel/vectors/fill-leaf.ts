import { clearLeaves, Kind, leafAt, reserveSlots, reserveValues, Span } from '../leaves/leaf';
import { Path, reachedSlot } from './path';

/**
 * Gives an empty leaf the levels of a path, and the values in the slots that it reaches. `words` and `data` are those
 * of a `Vector`, and `data` must stay until the leaf is encoded. False if that would pass the limit.
 */
export function fillLeaf(leaves: usize, index: u32, path: Path, words: usize, data: usize): bool {
  const leaf = leafAt(leaves, index);
  if (!reserveSlots(leaf, path.count) || !reserveValues(leaf, path.reachedCount)) return false;
  leaf.slotCount = path.count;
  leaf.valueCount = path.reachedCount;
  memory.copy(leaf.definitions, path.definitions, path.count);
  if (leaf.maxRepetition) memory.copy(leaf.repetitions, path.repetitions, path.count);

  if (leaf.kind === Kind.Binary || leaf.kind === Kind.Text) gatherSpans(path, words, data, leaf.values);
  else if (leaf.kind === Kind.Boolean) gather<u8>(path, words, 4, leaf.values);
  else if (leaf.width === 4) gather<u32>(path, words, 4, leaf.values);
  else if (leaf.width === 8) gather<u64>(path, words, 8, leaf.values);
  else gather<v128>(path, words, 16, leaf.values);
  return true;
}

export function emptyLeaf(leaves: usize, index: u32): void {
  clearLeaves(changetype<usize>(leafAt(leaves, index)), 1);
}

function gather<T>(path: Path, words: usize, stride: usize, values: usize): void {
  const count = path.reachedCount;
  for (let index: u32 = 0; index < count; index++) {
    store<T>(values + index * sizeof<T>(), load<T>(words + stride * reachedSlot(path, index)));
  }
}

function gatherSpans(path: Path, offsets: usize, data: usize, values: usize): void {
  const count = path.reachedCount;
  for (let index: u32 = 0; index < count; index++) {
    const offset = offsets + 4 * reachedSlot(path, index);
    const span = changetype<Span>(values + index * offsetof<Span>());
    span.start = data + load<u32>(offset);
    span.length = load<u32>(offset, 4) - load<u32>(offset);
  }
}

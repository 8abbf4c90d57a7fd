import { Leaf } from '../leaves/leaf';
import { writeHybrid } from './hybrid';
import { bitWidth } from './varint';

/** Levels as a version 1 data page has them: their length in bytes, then runs and groups. */
export function writeLevels(out: usize, levels: usize, count: u32, maxLevel: u32): usize {
  const end = writeHybrid<u8>(out + 4, levels, count, bitWidth(maxLevel));
  store<u32>(out, <u32>(end - out - 4));
  return end;
}

/** The first slot from `slot` on that starts a row, or else the number of slots. */
export function nextRowStart(leaf: Leaf, slot: u32): u32 {
  if (leaf.maxRepetition) while (slot < leaf.slotCount && load<u8>(leaf.repetitions + slot)) slot++;
  return min(slot, leaf.slotCount);
}

/** How many of `count` slots, from `first` on, have a definition level and a repetition level within these limits. */
export function countSlots(leaf: Leaf, first: u32, count: u32, leastDefinition: u32, mostRepetition: u32): u32 {
  const definitions = leaf.definitions + first;
  const repetitions = leaf.repetitions + first;
  const least = i8x16.splat(<i8>leastDefinition);
  const most = i8x16.splat(<i8>mostRepetition);
  const checksRepetition = mostRepetition < leaf.maxRepetition;
  let found: u32 = 0;
  // The last load reaches into the slack, and what it finds there is masked out.
  for (let done: u32 = 0; done < count; done += 16) {
    let matches = i8x16.bitmask(i8x16.ge_u(v128.load(definitions + done), least));
    if (checksRepetition) matches &= i8x16.bitmask(i8x16.le_u(v128.load(repetitions + done), most));
    if (count - done < 16) matches &= (1 << (count - done)) - 1;
    found += popcnt(matches);
  }
  return found;
}

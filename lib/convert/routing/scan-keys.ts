import type { Spans } from '../../formats/copy-records';
import type { KeyPlan } from './key-plan';
import type { Scratch } from './scratch';

/** In `firsts`: only a decoder can tell this record's keys. */
export const IRREGULAR = 0xffffffff;
const ENTRY_BYTES = 64;
const FOUND_WORDS = 3;

export interface Scan {
  /** For each record, the index of the first that is sure to have the same partition. */
  readonly firsts: Uint32Array;
  /** Each record's sort keys. */
  readonly keys: Spans;
}

/** Records in the kernel's memory, as the arguments that its functions take. */
export type Loaded = readonly [input: number, starts: number, ends: number];

export function loadSpans(scratch: Scratch, { bytes, starts, ends }: Spans): Loaded {
  return [scratch.put(bytes), scratch.put(starts), scratch.put(ends)];
}

/** The scan that has found nothing. */
export function noScan(count: number): Scan {
  return { firsts: new Uint32Array(count).fill(IRREGULAR), keys: noKeys(count) };
}

function noKeys(count: number): Spans {
  return { bytes: new Uint8Array(0), starts: new Uint32Array(count), ends: new Uint32Array(count) };
}

/** Has the kernel read the key fields of protobuf records. */
export function scanKeys(scratch: Scratch, plan: KeyPlan, records: Loaded, count: number): Scan {
  const { kernel } = scratch;
  const [steps, keys] = loadPlan(scratch, plan);
  const found = scratch.room(4 * FOUND_WORDS * count);
  const firsts = scratch.room(4 * count);
  const partitionKeys = plan.partitionKeys.length;
  kernel.scanKeys(steps, keys, partitionKeys, partitionKeys + plan.sortKeys.length, ...records, count, found);
  const written = scratch.adopt(kernel.writtenKeys());
  kernel.findAlike(written, found, count, firsts);
  if (plan.sortKeys.length === 0) return { firsts: scratch.words(firsts, count), keys: noKeys(0) };

  const places = scratch.words(found, FOUND_WORDS * count);
  const { starts, ends } = noKeys(count);
  for (let index = 0; index < count; index++) {
    starts[index] = places[FOUND_WORDS * index + 1];
    ends[index] = places[FOUND_WORDS * index + 2];
  }
  const bytes = scratch.bytes(written, kernel.writtenKeyBytes()).slice();
  return { firsts: scratch.words(firsts, count), keys: { bytes, starts, ends } };
}

function loadPlan(scratch: Scratch, plan: KeyPlan): [steps: number, keys: number] {
  const { kernel } = scratch;
  const steps = scratch.put(new Uint8Array(ENTRY_BYTES * plan.steps.length));
  plan.steps.forEach(({ parent, number, wireType, group }, index) => {
    if (parent >= 0) kernel.defineStep(steps, index, parent, number, wireType, group);
  });
  const all = [...plan.partitionKeys, ...plan.sortKeys];
  const keys = scratch.room(ENTRY_BYTES * all.length);
  all.forEach(({ step, holder, reading, width, period, symbols }, index) => {
    const table = symbols ? scratch.put(symbols.table) : 0;
    kernel.defineKey(keys, index, steps, step, holder, reading, width, period, table, symbols?.count ?? 0);
  });
  return [steps, keys];
}

import type { DescMessage } from '@bufbuild/protobuf';
import { instantiateKernel } from '../../../parquet/load-kernel';
import type { PlainJson } from '../../../schema/format';
import { type PlanExports, planJson } from './plan';

interface JsonExports extends PlanExports {
  setPowersOfTen(table: number): void;
  transcodeJson(message: number, text: number, length: number, out: number): number;
  transcodedFlags(): number;
}

/** A longer record is left to the reference library. Memory that no record reaches is never touched. */
const LONGEST_TEXT = 1024 * 1024;
/** `0,` in a list of Values takes fifteen bytes. */
const MOST_GROWTH = 8;
const LARGEST_EXPONENT = 100;

/** Reads plain ProtoJSON in an instance of the kernel that holds only this schema, and is collected with it. */
export function plainProtoJson(record: DescMessage): PlainJson {
  const kernel = instantiateKernel<JsonExports>();
  const message = planJson(kernel, record);
  addPowersOfTen(kernel);
  const text = kernel.allocate(LONGEST_TEXT + 8);
  const out = kernel.allocate(MOST_GROWTH * (LONGEST_TEXT + 8));
  // Nothing is allocated from here on, so the views stay.
  const memory = new Uint8Array(kernel.memory.buffer);
  return {
    bytes: new Uint8Array(kernel.memory.buffer, out),
    transcode(bytes, start, end): number {
      if (message === undefined || end - start > LONGEST_TEXT) return -1;
      // Shared memory is copied a byte at a time unless both sides are aligned alike.
      const at = text + ((bytes.byteOffset + start) & 7);
      memory.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), at);
      return kernel.transcodeJson(message, at, end - start, out);
    },
    flags: kernel.transcodedFlags,
  };
}

/** The first 128 bits of each, rounded down. */
function addPowersOfTen(kernel: JsonExports): void {
  const count = 2 * LARGEST_EXPONENT + 1;
  const table = kernel.allocate(16 * count);
  const halves = new BigUint64Array(kernel.memory.buffer, table, 2 * count);
  for (let index = 0; index < count; index++) {
    const scaled = ((10n ** BigInt(index)) << 512n) / 10n ** BigInt(LARGEST_EXPONENT);
    const bits = scaled >> BigInt(scaled.toString(2).length - 128);
    halves.set([BigInt.asUintN(64, bits), bits >> 64n], 2 * index);
  }
  kernel.setPowersOfTen(table);
}

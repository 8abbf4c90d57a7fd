import { BinaryWriter } from '@bufbuild/protobuf/wire';
import type { BadRecord, RecordRun } from '../../lib/schema/format';
import type { Framing } from '../../lib/schema/table-schema';

function uint32(value: number, order: 'BE' | 'LE') {
  const bytes = Buffer.alloc(4);
  bytes[`writeUInt32${order}`](value);
  return bytes;
}

/** Bit by bit, unlike the tables under test. */
function maskedCrc32c(bytes: Uint8Array) {
  let crc = 0xffffffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return uint32((((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0, 'LE');
}

const FRAMERS: Record<Framing, (record: Uint8Array) => Uint8Array[]> = {
  varint: (record) => [new BinaryWriter().bytes(record).finish()],
  'varint-newline': (record) => [...FRAMERS.varint(record), Uint8Array.of(10)],
  single: (record) => [record],
  u16be: (record) => [uint32(record.length, 'BE').subarray(2), record],
  u16le: (record) => [uint32(record.length, 'LE').subarray(0, 2), record],
  u64be: (record) => [Buffer.alloc(4), uint32(record.length, 'BE'), record],
  u64le: (record) => [uint32(record.length, 'LE'), Buffer.alloc(4), record],
  u32be: (record) => [uint32(record.length, 'BE'), record],
  u32le: (record) => [uint32(record.length, 'LE'), record],
  grpc: (record) => [Uint8Array.of(0), uint32(record.length, 'BE'), record],
  tfrecord: (record) => {
    const length = Buffer.concat([uint32(record.length, 'LE'), Buffer.alloc(4)]);
    return [length, maskedCrc32c(length), record, maskedCrc32c(record)];
  },
  'base64-lines': (record) => [Buffer.from(`${Buffer.from(record).toString('base64')}\n`)],
};

/** The longest record that a framing can hold, up to the size that is wanted. */
export const fitting = (framing: Framing, size: number) => (framing.startsWith('u16') ? Math.min(size, 65_000) : size);

/** Serialized records as one upload. */
export function frame(framing: Framing, records: readonly Uint8Array[]): Buffer {
  return Buffer.concat(records.flatMap(FRAMERS[framing]));
}

/** A record after the header of Confluent's serializer, which writes the indexes `[0]` as an empty list. */
export function confluent(record: Uint8Array, indexes: readonly number[] = []): Buffer {
  const writer = new BinaryWriter().raw(Uint8Array.of(0)).raw(uint32(100_042, 'BE'));
  for (const value of [indexes.length, ...indexes]) writer.sint32(value);
  return Buffer.from(writer.raw(record).finish());
}

/** Bytes as a stream whose chunks take the given sizes in turn. */
export async function* chunked(bytes: Uint8Array, sizes: readonly number[] = [65_536]) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}

/** Copies everything out of the runs. */
export async function collectRuns(runs: AsyncIterable<RecordRun>) {
  const found = { records: [] as Buffer[], offsets: [] as number[], bad: [] as BadRecord[] };
  for await (const run of runs) {
    for (let index = 0; index < run.count; index++) {
      found.records.push(Buffer.from(run.bytes.subarray(run.starts[index], run.ends[index])));
      found.offsets.push(run.offsets[index]);
    }
    found.bad.push(...run.bad);
  }
  return found;
}

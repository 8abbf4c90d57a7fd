import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { DescMessage } from '@bufbuild/protobuf';
import { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { defineTable } from '../../lib/config/define-table';
import { type Random, seeded } from '../support/random';
import { cachedFile, messageOf } from '../support/workload';

/*
 * Files that other programs wrote, repeated. Exact copies would measure little but how many of them fit in a writer's
 * page. So each copy is shuffled, and its times, ids and readings are new. Every other byte is the producer's.
 */

export const SAMPLES = process.env.WIRELAKE_SAMPLES ?? resolve('../shared/samples');

/** Overwrites a field's bytes, which hold the sample's value. */
type Renew = (bytes: Buffer, random: Random, copy: number) => void;

export interface Sample {
  readonly folder: string;
  readonly message: string;
  /** The messages that are shuffled. */
  pieces(): Uint8Array[];
  /** Whether the pieces of a copy are merged into one record. */
  readonly merged?: boolean;
  /** By `Message.field`. */
  readonly renew: Readonly<Record<string, Renew>>;
}

function split(bytes: Buffer, next: (reader: BinaryReader) => Uint8Array): Uint8Array[] {
  const reader = new BinaryReader(bytes);
  const pieces: Uint8Array[] = [];
  while (reader.pos < reader.len) pieces.push(next(reader));
  return pieces;
}

const newId: Renew = (bytes, { below }) => bytes.set(bytes.map(() => below(256)));

const later: Renew = (bytes, { below }, copy) =>
  bytes.writeBigUInt64LE(bytes.readBigUInt64LE() + BigInt(copy * 1e10 + below(1e9)));

/** Whole numbers stay whole, and zero stays zero. */
const drift: Renew = (bytes, { next }, copy) => {
  const value = bytes.readDoubleLE();
  const drifted = value * (1 + (copy + next()) / 1000);
  bytes.writeDoubleLE(Number.isInteger(value) ? Math.round(drifted) : drifted);
};

export const taxiTrips: Sample = {
  folder: 'taxi',
  message: 'taxi.Trip',
  pieces() {
    const file = gunzipSync(readFileSync(join(SAMPLES, 'taxi', 'trips.tfrecord.gz')));
    return split(file, (reader) => {
      // A length and its checksum come before each record, and a checksum after.
      const start = reader.pos + 12;
      const end = start + Number(reader.fixed64());
      reader.pos = end + 4;
      return file.subarray(start, end);
    });
  },
  renew: {},
};

export const scrapes: Sample = {
  folder: 'prometheus',
  message: 'scrape.Family',
  pieces: () => split(readFileSync(join(SAMPLES, 'prometheus', 'metrics.pb')), (reader) => reader.bytes()),
  renew: { 'Reading.value': drift, 'Point.value': drift, 'Summary.sum': drift, 'Histogram.sum': drift },
};

export const logExports: Sample = {
  folder: 'otlp-logs',
  message: 'logs.Export',
  pieces: () =>
    split(readFileSync(join(SAMPLES, 'otlp-logs', 'logs.pb')), (reader) =>
      new BinaryWriter().uint32(reader.uint32()).bytes(reader.bytes()).finish(),
    ),
  merged: true,
  renew: { 'Entry.time_ns': later, 'Entry.observed_ns': later, 'Entry.trace_id': newId, 'Entry.span_id': newId },
};

/** Each field of a message, at any depth, with a view of its value's bytes. */
function* fieldsIn(message: DescMessage, bytes: Uint8Array): Generator<[string, Buffer]> {
  const reader = new BinaryReader(bytes);
  while (reader.pos < reader.len) {
    const [number, type] = reader.tag();
    const value = type === WireType.LengthDelimited ? reader.bytes() : reader.skip(type);
    const field = message.fields.find((candidate) => candidate.number === number);
    if (field?.message && field.fieldKind !== 'map') yield* fieldsIn(field.message, value);
    else yield [`${message.name}.${field?.name}`, Buffer.from(value.buffer, value.byteOffset, value.length)];
  }
}

function shuffled<T>(items: readonly T[], { next }: Random): T[] {
  const keyed = items.map((item) => ({ item, key: next() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ item }) => item);
}

export const schemaOf = ({ folder }: Sample): string => join(SAMPLES, folder, 'schema.proto');

/** The path of a varint-delimited file of at least `size` bytes, written at first use. */
export function repeated(source: Sample, size: number): string {
  return cachedFile(`${source.folder}-${size}.pb`, function* () {
    const message = messageOf(defineTable({ schema: schemaOf(source), message: source.message }, '.'));
    const pieces = source.pieces();
    const changing = pieces
      .flatMap((piece) => [...fieldsIn(message, piece)])
      .filter(([name]) => name in source.renew)
      .map(([name, bytes]) => ({ renew: source.renew[name], bytes, original: Buffer.from(bytes) }));
    const random = seeded(1);
    for (let copy = 0, written = 0; written < size; copy++) {
      for (const { renew, bytes, original } of changing) {
        bytes.set(original);
        renew(bytes, random, copy);
      }
      const order = shuffled(pieces, random);
      const writer = new BinaryWriter();
      for (const record of source.merged ? [Buffer.concat(order)] : order) writer.bytes(record);
      const bytes = writer.finish();
      written += bytes.length;
      yield bytes;
    }
  });
}

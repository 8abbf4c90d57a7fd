import assert from 'node:assert/strict';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { type Random, seeded } from '../../bench/support/random';
import { openFormat } from '../../lib/formats/open-format';
import { checkMessage } from '../../lib/formats/protobuf/canonical';
import type { Value } from '../../lib/schema/column';
import { BadRecordError, RejectedUploadError } from '../../lib/schema/errors';
import { DECODED } from '../../lib/schema/format';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { FRAMINGS, type Framing } from '../../lib/schema/table-schema';
import { chunked, collectRuns, frame } from '../support/framing';
import { referenceValue } from '../support/reference';
import { valueAt } from '../support/vector-values';
import { randomRecord } from './random-record';
import { randomTables } from './random-schema';
import { widenedReader } from './widened';

type Table = ReturnType<typeof randomTables>[number];

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

function mutate(random: Random, input: Uint8Array, other: Uint8Array) {
  const bytes = [...input];
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const at = random.below(bytes.length + 1);
    const from = random.below(other.length + 1);
    random.pick([
      () => bytes.splice(at, 1, (bytes[at] ?? 0) ^ (1 << random.below(8))),
      () => bytes.splice(at, 1, random.pick([0, 1, 127, 128, 255, random.below(256)])),
      () => bytes.splice(at, 1 + random.below(4)),
      () => bytes.splice(at, 0, ...other.subarray(from, from + random.below(24))),
      () => bytes.splice(at, 0, ...Array(random.below(12)).fill(random.pick([128, 255, 0x0b]))),
      () => bytes.splice(at),
      () => bytes.push(...other),
    ])();
  }
  return Uint8Array.from(bytes);
}

/**
 * Makes a function that decodes a record into the same buffers as the ones before it, and holds each row against the
 * reference decoder. It answers whether the record became a row.
 */
function rowChecker({ definition, descriptors }: Table, tally: { ahead: number; widened: number }) {
  const { registry, record } = descriptors;
  const columns = definition.shape.columns.filter(({ hidden }) => !hidden);
  const buffers = new RowBuffers(columns);
  const format = openFormat(definition.shape.source);
  const [decode, encode, print] = [
    format.decoder(buffers, 'protobuf'),
    format.messageWriter!(columns),
    format.jsonWriter(columns),
  ];
  const widened = widenedReader(definition.shape.source);
  const findAhead = format.aheadFinder!(columns, 'protobuf');
  buffers.root.reserve(4);
  let row = 0;
  let previous: Value = null;
  return (bytes: Uint8Array) => {
    // Other records lie around this one, as they do in an upload.
    const padded = Buffer.concat([bytes.subarray(0, 3), bytes, bytes.subarray(0, bytes.length % 2 ? 12 : 0)]);
    const start = Math.min(3, bytes.length);
    let flags: number;
    try {
      flags = decode(padded, start, start + bytes.length, row);
    } catch (error) {
      if (error instanceof BadRecordError) return false;
      throw error;
    } finally {
      if (row > 0) assert.deepEqual(valueAt(buffers.root, row - 1), previous, 'the row before was changed');
    }
    const values = valueAt(buffers.root, row) as Value[];
    [row, previous] = [(row + 1) % 4, values];
    const printed = JSON.parse(print(values));
    if (flags & DECODED.ahead) {
      tally.ahead++;
      assert.ok(findAhead(bytes).length > 0, 'no field is named');
    }
    if (flags === DECODED.ahead) assert.deepEqual(JSON.parse(print(values, bytes)), printed, '_raw answers otherwise');
    // The library does not set a packed run for a singular field aside as unknown, as protobuf's own decoders do.
    if (checkMessage(descriptors, record, bytes, 0, bytes.length) & DECODED.ahead) return true;
    const expected = referenceValue(registry, record, bytes, false);
    // A record with these bits is kept whole, since its columns are known to differ.
    if (flags & (DECODED.inexact | DECODED.cutNanoseconds)) return true;
    assert.deepEqual(referenceValue(registry, record, encode(values), false), expected);
    if (flags === 0) {
      tally.widened++;
      assert.deepEqual(widened(encode(values)), widened(bytes), 'a wider schema misses something');
    }
    return true;
  };
}

/** The record whose frame starts at `offset`, found without the product's framers. */
function recordAt(framing: Framing, upload: Buffer, offset: number): Uint8Array {
  const rest = upload.subarray(offset);
  const take = (header: number, size: number) => {
    assert.ok(header + size <= rest.length);
    return rest.subarray(header, header + size);
  };
  switch (framing) {
    case 'varint':
    case 'varint-newline':
      return new BinaryReader(rest).bytes();
    case 'u16be':
      return take(2, rest.readUInt16BE());
    case 'u16le':
      return take(2, rest.readUInt16LE());
    case 'u64be':
      return take(8, Number(rest.readBigUInt64BE()));
    case 'u64le':
      return take(8, Number(rest.readBigUInt64LE()));
    case 'u32be':
      return take(4, rest.readUInt32BE());
    case 'u32le':
      return take(4, rest.readUInt32LE());
    case 'grpc':
      return take(5, rest.readUInt32BE(1));
    case 'tfrecord':
      return take(12, Number(rest.readBigUInt64LE()));
    case 'base64-lines':
      return Buffer.from(rest.toString('latin1').split('\n')[0], 'base64');
    default:
      return rest;
  }
}

/** Mutates records, and whole uploads in every framing, of one random schema for each seed. Throws at the first fault. */
export async function fuzz(seeds: readonly number[], runs: number) {
  const tally = { rows: 0, badRecords: 0, uploads: 0, rejectedUploads: 0, ahead: 0, widened: 0 };
  for (const table of randomTables(seeds)) {
    const random = seeded(table.seed);
    const isRow = rowChecker(table, tally);
    const check = (bytes: Uint8Array) => tally[isRow(bytes) ? 'rows' : 'badRecords']++;
    const corpus = Array.from({ length: 20 }, (_, index) =>
      randomRecord(table.descriptors, random, { irregular: index % 2 === 0, surplus: index % 5 === 0 }),
    );
    let input: Uint8Array = corpus[0];
    try {
      for (input of corpus) assert.ok(isRow(input), 'a valid record was refused');
      for (let run = 0; run < runs; run++) {
        input = mutate(random, random.pick(corpus), random.pick(corpus));
        check(input);
        if (run % 10 !== 0) continue;

        const framing = random.pick(FRAMINGS);
        const whole = frame(
          framing,
          Array.from({ length: framing === 'single' ? 1 : 4 }, () => random.pick(corpus)),
        );
        const upload = Buffer.from(mutate(random, whole, whole));
        input = upload;
        const { shape, options } = table.definition;
        const records = openFormat(shape.source).records(chunked(upload, [1 + random.below(200)]), {
          ...options,
          framing,
        });
        const found = await collectRuns(records).catch((error) => {
          if (!(error instanceof RejectedUploadError)) throw error;
        });
        tally[found ? 'uploads' : 'rejectedUploads']++;
        found?.records.forEach((record, index) => {
          assert.equal(hex(record), hex(recordAt(framing, upload, found.offsets[index])), framing);
          check(record);
        });
      }
    } catch (cause) {
      throw new Error(`Seed ${table.seed}, input ${hex(input)}\n${table.text}\n${(cause as Error).stack}`);
    }
  }
  return tally;
}

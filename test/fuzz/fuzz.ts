import assert from 'node:assert/strict';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { type Random, seeded } from '../../bench/support/random';
import { openFormat } from '../../lib/formats/open-format';
import { RejectedUploadError } from '../../lib/schema/errors';
import { FRAMINGS, type Framing } from '../../lib/schema/table-schema';
import { chunked, collectRuns, frame } from '../support/framing';
import { checkFile } from './check-file';
import { type Decoded, rowChecker } from './check-row';
import { randomRecord } from './random-record';
import { randomTables } from './random-schema';

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

function mutate(random: Random, input: Uint8Array, other: Uint8Array) {
  let bytes = input;
  const splice = (at: number, count: number, added: ArrayLike<number> = []) => {
    bytes = Buffer.concat([bytes.subarray(0, at), Uint8Array.from(added), bytes.subarray(at + count)]);
  };
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const at = random.below(bytes.length + 1);
    const from = random.below(other.length + 1);
    random.pick([
      () => splice(at, 1, [(bytes[at] ?? 0) ^ (1 << random.below(8))]),
      () => splice(at, 1, [random.pick([0, 1, 127, 128, 255, random.below(256)])]),
      () => splice(at, 1 + random.below(4)),
      () => splice(at, 0, other.subarray(from, from + random.below(24))),
      () => splice(at, 0, Array(random.below(12)).fill(random.pick([128, 255, 0x0b]))),
      () => splice(at, bytes.length),
      () => splice(bytes.length, 0, other),
    ])();
  }
  return new Uint8Array(bytes);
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

/**
 * Mutates records, and whole uploads in every framing, of one random schema for each seed. Each record is checked by
 * itself, and then all of them, good and bad in turn, on their way into a Parquet file. Throws at the first fault.
 */
export async function fuzz(seeds: readonly number[], mutations: number) {
  const tally = { rows: 0, badRecords: 0, uploads: 0, rejectedUploads: 0, ahead: 0, widened: 0, cutDigits: 0 };
  for (const table of randomTables(seeds)) {
    const random = seeded(table.seed);
    const decode = rowChecker(table, tally);
    const records: { bytes: Uint8Array; decoded?: Decoded }[] = [];
    const check = (bytes: Uint8Array) => {
      const decoded = decode(bytes);
      tally[decoded ? 'rows' : 'badRecords']++;
      records.push({ bytes, decoded });
      return decoded;
    };
    const corpus = Array.from({ length: 40 }, (_, index) =>
      randomRecord(table.descriptors, random, { irregular: index % 2 === 0, surplus: index % 5 === 0 }),
    );
    let input: Uint8Array = corpus[0];
    try {
      for (input of corpus) assert.ok(check(input), 'a valid record was refused');
      for (let run = 0; run < mutations; run++) {
        input = mutate(random, random.pick(corpus), random.pick(corpus));
        check(input);
        if (run % 10 !== 0) continue;

        const framing = random.pick(FRAMINGS);
        // Some are read under another framing than their own.
        const written = run % 100 === 0 ? random.pick(FRAMINGS) : framing;
        const whole = frame(
          written,
          Array.from({ length: written === 'single' ? 1 : 4 }, () => random.pick(corpus)),
        );
        const upload = Buffer.from(mutate(random, whole, whole));
        input = upload;
        const { shape, options } = table.definition;
        const runs = openFormat(shape.source).records(chunked(upload, [1 + random.below(200)]), {
          ...options,
          framing,
        });
        const found = await collectRuns(runs).catch((error) => {
          if (!(error instanceof RejectedUploadError)) throw error;
        });
        tally[found ? 'uploads' : 'rejectedUploads']++;
        found?.records.forEach((record, index) => {
          assert.equal(hex(record), hex(recordAt(framing, upload, found.offsets[index])), framing);
          check(record);
        });
      }
      input = new Uint8Array();
      await checkFile(table.definition, records, random);
    } catch (cause) {
      throw new Error(`Seed ${table.seed}, input ${hex(input)}\n${table.text}\n${(cause as Error).stack}`);
    }
  }
  return tally;
}

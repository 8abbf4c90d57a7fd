import { fromBinary, toJson } from '@bufbuild/protobuf';
import { seeded } from '../../bench/support/random';
import { frame } from '../support/framing';
import { referenceValue } from '../support/reference';
import { ingestBytes, jsonRows, messageRows, newTable } from '../support/tables';
import { randomRecord } from './random-record';
import { randomTables } from './random-schema';

const SCHEMAS = Number(process.env.WIRELAKE_SCHEMAS ?? 18);
const RECORDS = 45;

/**
 * The reference prints a float as the double that it equals, and -0 as 0; the protobuf comparison covers both exactly.
 * It also prints an extension of which a record has only an empty packed run, which is no value.
 */
const comparable = (json: unknown) =>
  JSON.parse(JSON.stringify(json), (key, value) => {
    if (key.startsWith('[') && Array.isArray(value) && value.length === 0) return undefined;
    return typeof value === 'number' && (!Number.isInteger(value) || Math.abs(value) > 2 ** 32)
      ? Math.fround(value)
      : value;
  });

test.each(randomTables(Array.from({ length: SCHEMAS }, (_, seed) => 100 + seed)))(
  'random schema $seed comes back from Parquet as the reference decoder reads it',
  async ({ seed, definition, descriptors }) => {
    const { registry, record } = descriptors;
    const random = seeded(seed);
    const styles = Array.from({ length: RECORDS }, (_, index) => ({
      irregular: index % 3 > 0,
      surplus: index % 5 === 4,
    }));
    const records = styles.map((style) => randomRecord(descriptors, random, style));
    const log = newTable();
    const receipt = await ingestBytes(log, definition, frame('varint', records));
    expect(receipt).toMatchObject({ status: 'committed', rows: RECORDS });
    // So the other rows are rebuilt from their columns, not copied from `_raw`.
    expect(receipt.rawRows).toBeLessThanOrEqual(
      styles.filter(({ surplus }) => surplus).length + (receipt.ahead?.rows ?? 0),
    );

    const read = (bytes: Uint8Array) => referenceValue(registry, record, bytes);
    expect((await messageRows(log)).map(read)).toEqual(records.map(read));

    const printed = await jsonRows(log);
    records.forEach((bytes, index) => {
      let expected: unknown;
      try {
        expected = toJson(record, fromBinary(record, bytes), {
          useProtoFieldName: true,
          alwaysEmitImplicit: true,
          registry,
        });
      } catch (error) {
        // A Value with no kind has no JSON.
        if (styles[index].surplus) return;
        throw error;
      }
      expect(comparable(printed[index])).toEqual(comparable(expected));
    });
  },
);

import assert from 'node:assert/strict';
import { openFormat } from '../../lib/formats/open-format';
import { checkMessage } from '../../lib/formats/protobuf/canonical';
import type { Value } from '../../lib/schema/column';
import { CutDigits, digitsRestorer } from '../../lib/schema/cut-digits';
import { BadRecordError } from '../../lib/schema/errors';
import { DECODED } from '../../lib/schema/format';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { referenceValue } from '../support/reference';
import { valueAt } from '../support/vector-values';
import type { randomTables } from './random-schema';
import { widenedReader } from './widened';

type Table = ReturnType<typeof randomTables>[number];

export interface Decoded {
  /** Those of the visible columns. */
  readonly values: Value[];
  readonly flags: number;
  readonly cutDigits?: Uint8Array;
}

function unlessBad<Result>(read: () => Result) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof BadRecordError)) throw error;
  }
}

/**
 * Makes a function that decodes a record into the same buffers as the ones before it, and holds each row against the
 * reference decoder. It returns undefined for a bad record.
 */
export function rowChecker(
  { definition, descriptors }: Table,
  tally: Record<'ahead' | 'widened' | 'cutDigits', number>,
) {
  const { registry, record } = descriptors;
  const columns = definition.shape.columns.filter(({ hidden }) => !hidden);
  const buffers = new RowBuffers(columns);
  const format = openFormat(definition.shape.source);
  const [decode, encode, print] = [
    format.decoder(buffers, 'protobuf'),
    format.messageWriter!(columns),
    format.jsonWriter(columns),
  ];
  const restore = digitsRestorer(columns);
  const widened = widenedReader(definition.shape.source);
  const findAhead = format.aheadFinder!(columns, 'protobuf');
  buffers.root.reserve(4);
  let row = 0;
  let previous: Value = null;

  const checkAnswers = (bytes: Uint8Array, values: Value[], flags: number) => {
    const printed = JSON.parse(print(values));
    if (!(flags & DECODED.ahead)) return;
    tally.ahead++;
    assert.ok(findAhead(bytes).length > 0, 'no field is named');
    if (flags === DECODED.ahead) assert.deepEqual(JSON.parse(print(values, bytes)), printed, '_raw answers otherwise');
  };

  const compare = (bytes: Uint8Array, { values: cut, flags, cutDigits }: Decoded, checked: number) => {
    const values = cutDigits ? (restore!(cut, new CutDigits(cutDigits)) as Value[]) : cut;
    // Every row meets the reference decoder. The slower checks take turns.
    if (row === 0) checkAnswers(bytes, values, flags);
    // The library does not set a packed run for a singular field aside as unknown, as protobuf's own decoders do.
    if (checked & DECODED.ahead) return;
    const expected = referenceValue(registry, record, bytes, false);
    // Such a record is kept whole, since its columns are known to differ.
    if (flags & DECODED.inexact) return;
    const written = encode(values);
    assert.deepEqual(referenceValue(registry, record, written, false), expected);
    if (cutDigits) tally.cutDigits++;
    if (row !== 1 || flags & ~DECODED.cutNanoseconds) return;
    tally.widened++;
    assert.deepEqual(widened(written), widened(bytes), 'a wider schema misses something');
  };

  return (bytes: Uint8Array): Decoded | undefined => {
    // Other records lie around this one, as they do in an upload.
    const padded = Buffer.concat([bytes.subarray(0, 3), bytes, bytes.subarray(0, bytes.length % 2 ? 12 : 0)]);
    const start = Math.min(3, bytes.length);
    const flags = unlessBad(() => decode(padded, start, start + bytes.length, row));
    if (row > 0) assert.deepEqual(valueAt(buffers.root, row - 1), previous, 'the row before was changed');
    // The kernel gives up on a bad record, and this very check then refuses it.
    if (flags === undefined) return undefined;
    const checked = checkMessage(descriptors, record, bytes, 0, bytes.length);
    const values = valueAt(buffers.root, row) as Value[];
    [row, previous] = [(row + 1) % 4, values];
    const decoded = {
      values,
      flags,
      cutDigits: flags & DECODED.cutNanoseconds ? buffers.cutDigits!.slice() : undefined,
    };
    compare(bytes, decoded, checked);
    return decoded;
  };
}

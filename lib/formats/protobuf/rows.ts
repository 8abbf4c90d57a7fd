import { BadRecordError } from '../../schema/errors';
import { DECODED, type RecordRun } from '../../schema/format';
import { RunBuilder } from '../framing/run-builder';
import { checkMessage } from './canonical';
import type { Descriptors, Field } from './descriptors';
import { WireReader } from './wire';

/** Turns each record into one for each element of `rowsField`: all of its other fields, then that element. */
export async function* splitRows(
  descriptors: Descriptors,
  rowsField: Field,
  runs: AsyncIterable<RecordRun>,
): AsyncIterable<RecordRun> {
  const rows = new RunBuilder();
  for await (const { bytes, count, starts, ends, offsets, bad } of runs) {
    rows.bad.push(...bad);
    for (let index = 0; index < count; index++) {
      const record = bytes.subarray(starts[index], ends[index]);
      for (const _ of addRows(descriptors, rowsField, record, offsets[index], rows)) {
        yield rows;
        rows.reset();
      }
    }
    if (!rows.empty) yield rows;
    rows.reset();
  }
}

/** Pauses whenever `rows` is full. */
function* addRows(
  descriptors: Descriptors,
  rowsField: Field,
  record: Uint8Array,
  offset: number,
  rows: RunBuilder,
): Iterable<void> {
  let siblings: Uint8Array;
  try {
    siblings = siblingsOf(descriptors, rowsField, record);
  } catch (error) {
    if (!(error instanceof BadRecordError)) throw error;
    rows.addBad(offset, error.message, record);
    if (rows.full) yield;
    return;
  }
  const reader = new WireReader(record, 0, record.length);
  while (reader.next()) {
    if (reader.number !== rowsField.number) continue;
    const length = siblings.length + reader.position - reader.fieldStart;
    const start = rows.reserve(length);
    rows.bytes.set(siblings, start);
    rows.bytes.set(record.subarray(reader.fieldStart, reader.position), start + siblings.length);
    rows.add(start, start + length, offset);
    if (rows.full) yield;
  }
}

function siblingsOf(descriptors: Descriptors, rowsField: Field, record: Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [];
  const reader = new WireReader(record, 0, record.length);
  let from = 0;
  while (reader.next()) {
    if (reader.number !== rowsField.number) continue;
    if (reader.fieldStart > from) parts.push(record.subarray(from, reader.fieldStart));
    from = reader.position;
  }
  // A record with no element never reaches the decoder, so a wrong one would otherwise vanish without a word.
  if (from === 0 && checkMessage(descriptors, descriptors.record, record, 0, record.length) & DECODED.foreign) {
    throw new BadRecordError(`the record has none of the fields of ${descriptors.record.typeName}`);
  }
  if (from < record.length) parts.push(record.subarray(from));
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { BadRecordError } from '../../../schema/errors';
import { DECODED } from '../../../schema/format';
import { inField } from '../../../schema/json-reader';
import { checkMessage } from '../canonical';
import { type Descriptors, type Field, isGroup } from '../descriptors';
import { WIRE, WireReader, wireTypeOf } from '../wire';
import { type RecordSplitter, type RowOutput, reasonAt } from './split-runs';

/** A length on the path is a varint padded to this size, so that the rows of one parent share all but those bytes. */
const LENGTH_BYTES = 4;
const NOTHING = Buffer.alloc(0);

/** The bytes around a message of some level that make a whole record of it. */
interface Frame {
  readonly head: Buffer;
  readonly tail: Buffer;
  /** Where each length lies in `head`, and how many bytes of `tail` come after what it measures. */
  readonly lengths: readonly { readonly at: number; readonly after: number }[];
}

const NO_FRAME: Frame = { head: NOTHING, tail: NOTHING, lengths: [] };

/** One message on the path, taken apart. */
interface Parts {
  readonly siblings: Uint8Array[];
  /** The occurrences of the path's field, which start at `first`. */
  readonly count: number;
  readonly first: number;
  /** The other member of that field's oneof that the message holds. */
  readonly rival?: Field;
}

/** Splits serialized records. What cannot be taken apart is quarantined inside its parents, and the rest is read. */
export function wireSplitter(descriptors: Descriptors): RecordSplitter {
  const path = descriptors.rowsPath;
  const tags = path.map((field) => ({
    open: tagOf(field, wireTypeOf(field)),
    close: isGroup(field) ? tagOf(field, WIRE.endGroup) : undefined,
  }));

  /** A message with no row never reaches the decoder, so a wrong one would otherwise pass for an empty one. */
  const checkBarren = (message: Buffer, level: number): void => {
    const type = path[level - 1]?.message ?? descriptors.record;
    if (checkMessage(descriptors, type, message, 0, message.length) & DECODED.foreign && level === 0) {
      throw new BadRecordError(`the record has none of the fields of ${type.typeName}`);
    }
  };

  function* addRows(message: Buffer, level: number, around: Frame, output: RowOutput): Iterable<void> {
    const { run } = output;
    const field = path[level];
    let parts: Parts;
    try {
      parts = takeApart(message, field);
      if (parts.count === 0 && !parts.rival) checkBarren(message, level);
    } catch (error) {
      if (!(error instanceof BadRecordError)) throw error;
      const record = Buffer.alloc(around.head.length + message.length + around.tail.length);
      writeFramed(around, message, 0, message.length, record, 0);
      run.addBad(output.offset, reasonAt(path.slice(0, level), error), record);
      if (run.full) yield;
      return;
    }
    if (parts.count === 0) return output.countBarren(level, parts.rival);

    const isList = field.fieldKind === 'list';
    const reader = new WireReader(message, parts.first, message.length);
    if (isList && level === path.length - 1) {
      const frame = { ...around, head: Buffer.concat([around.head, ...parts.siblings]) };
      output.expectRows(parts.count, frame.head.length);
      while (reader.next()) {
        if (reader.number !== field.number) continue;
        addRow(frame, message, reader.fieldStart, reader.position, output);
        if (run.full) yield;
      }
      return;
    }

    const frame = frameInside(around, parts.siblings, tags[level]);
    output.expectRows(isList ? parts.count : 1, frame.head.length);
    for (const child of childrenOf(reader, field)) {
      if (level < path.length - 1) yield* addRows(child, level + 1, frame, output);
      else addRow(frame, child, 0, child.length, output);
      if (run.full) yield;
    }
  }

  return (record, output) => addRows(record, 0, NO_FRAME, output);
}

function tagOf({ number }: Field, wireType: number): Uint8Array {
  return new BinaryWriter().tag(number, wireType).finish();
}

/** As in any protobuf reader, a later member of a oneof clears the earlier ones. */
function takeApart(message: Buffer, field: Field): Parts {
  const siblings: Uint8Array[] = [];
  const reader = new WireReader(message, 0, message.length);
  const wireType = wireTypeOf(field);
  let rival: Field | undefined;
  let count = 0;
  let first = 0;
  let from = 0;
  while (reader.next()) {
    if (reader.number === field.number) {
      if (reader.wireType !== wireType) throw inField(new BadRecordError('the value is not a message'), field.name);
      if (count++ === 0) first = reader.fieldStart;
    } else {
      const member = field.oneof?.fields.find(({ number }) => number === reader.number);
      if (!member) continue;
      if (reader.wireType !== wireTypeOf(member)) {
        throw inField(new BadRecordError('the value has another wire type than the schema says'), member.name);
      }
      rival = member;
      count = 0;
    }
    if (reader.fieldStart > from) siblings.push(message.subarray(from, reader.fieldStart));
    from = reader.position;
  }
  if (from < message.length) siblings.push(message.subarray(from));
  return { siblings, count, first, rival };
}

/** Each element of a list, or the one message into which the occurrences of a singular field merge. */
function* childrenOf(reader: WireReader, field: Field): Iterable<Buffer> {
  const merged: Buffer[] = [];
  while (reader.next()) {
    if (reader.number !== field.number) continue;
    if (field.fieldKind === 'list') yield reader.value() as Buffer;
    else merged.push(reader.value() as Buffer);
  }
  if (merged.length > 0) yield merged.length === 1 ? merged[0] : Buffer.concat(merged);
}

function frameInside(
  { head, tail, lengths }: Frame,
  siblings: readonly Uint8Array[],
  { open, close }: { open: Uint8Array; close?: Uint8Array },
): Frame {
  if (close) return { head: Buffer.concat([head, ...siblings, open]), tail: Buffer.concat([close, tail]), lengths };
  const longer = Buffer.concat([head, ...siblings, open, new Uint8Array(LENGTH_BYTES)]);
  return { head: longer, tail, lengths: [...lengths, { at: longer.length - LENGTH_BYTES, after: tail.length }] };
}

function addRow(frame: Frame, source: Buffer, from: number, to: number, { run, offset }: RowOutput): void {
  const start = run.reserve(frame.head.length + to - from + frame.tail.length);
  run.add(start, writeFramed(frame, source, from, to, run.bytes, start), offset);
}

/** Returns where the record ends in `target`. */
function writeFramed(frame: Frame, source: Buffer, from: number, to: number, target: Buffer, start: number): number {
  const { head, tail, lengths } = frame;
  target.set(head, start);
  const end = start + head.length + source.copy(target, start + head.length, from, to) + tail.length;
  if (tail.length > 0) target.set(tail, end - tail.length);
  for (const { at, after } of lengths) {
    const place = start + at;
    const length = end - after - place - LENGTH_BYTES;
    target[place] = length | 128;
    target[place + 1] = (length >>> 7) | 128;
    target[place + 2] = (length >>> 14) | 128;
    target[place + 3] = length >>> 21;
  }
  return end;
}

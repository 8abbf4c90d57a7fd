import { BadRecordError } from '../../../schema/errors';
import { DECODED } from '../../../schema/format';
import { inField } from '../../../schema/json-reader';
import { checkMessage } from '../canonical';
import type { Descriptors, Field } from '../descriptors';
import { WireReader, wireTypeOf } from '../wire';
import { Parents } from './parents';
import { type RecordSplitter, type RowOutput, reasonAt } from './split-runs';

/** What one message holds of the path's next field. */
interface Found {
  /** Its occurrences, which start at `first`. */
  readonly count: number;
  readonly first: number;
  /** The other member of its oneof that is set. */
  readonly rival?: Field;
}

/** Splits one upload's serialized records. What cannot be taken apart is quarantined inside its parents. */
export function wireSplitter(descriptors: Descriptors): RecordSplitter {
  const path = descriptors.rowsPath;
  const parents = new Parents(path);

  /** A message with no row never reaches the decoder, so a wrong one would otherwise pass for an empty one. */
  const checkBarren = (bytes: Buffer, from: number, to: number, level: number): void => {
    const type = level === 0 ? descriptors.record : (path[level - 1].message ?? descriptors.row);
    if (checkMessage(descriptors, type, bytes, from, to) & DECODED.foreign && level === 0) {
      throw new BadRecordError(`the record has none of the fields of ${type.typeName}`);
    }
  };

  const addRow = (levels: number, bytes: Buffer, from: number, to: number, { run, offset }: RowOutput): void => {
    const start = run.reserve(parents.recordSize(levels, to - from));
    run.add(start, parents.write(levels, bytes, from, to, run.bytes, start), offset);
  };

  /** Pushes a message's other fields on `parents`. One that gives no row is counted or quarantined. */
  const open = (bytes: Buffer, from: number, to: number, level: number, output: RowOutput): Found | undefined => {
    const { size } = parents;
    try {
      const found = pushSiblings(bytes, from, to, path[level], parents);
      if (found.count > 0) return found;
      if (!found.rival) checkBarren(bytes, from, to, level);
      output.countBarren(level, found.rival);
    } catch (error) {
      if (!(error instanceof BadRecordError)) throw error;
      parents.size = size;
      const record = Buffer.alloc(parents.recordSize(level, to - from));
      parents.write(level, bytes, from, to, record, 0);
      output.run.addBad(output.offset, reasonAt(path.slice(0, level), error), record);
    }
    return undefined;
  };

  function* addRows(bytes: Buffer, from: number, to: number, level: number, output: RowOutput): Iterable<void> {
    const { run } = output;
    const field = path[level];
    const found = open(bytes, from, to, level, output);
    if (!found) {
      if (run.full) yield;
      return;
    }
    const isList = field.fieldKind === 'list';
    const isLast = level === path.length - 1;
    if (isLast) output.expectRows(isList ? found.count : 1, parents.size);
    const reader = new WireReader(bytes, found.first, to);
    if (!isList || !isLast) parents.enter(level);
    const { size } = parents;

    if (!isList) {
      const merged = mergedValue(reader, field);
      if (isLast) addRow(level + 1, merged, 0, merged.length, output);
      else yield* addRows(merged, 0, merged.length, level + 1, output);
      if (run.full) yield;
      return;
    }
    while (reader.next()) {
      if (reader.number !== field.number) continue;
      parents.size = size;
      if (isLast) addRow(level, bytes, reader.fieldStart, reader.position, output);
      else yield* addRows(bytes, reader.valueStart, reader.valueEnd, level + 1, output);
      if (run.full) yield;
    }
  }

  return (record, output) => {
    parents.size = 0;
    return addRows(record, 0, record.length, 0, output);
  };
}

/** As in any protobuf reader, a later member of a oneof clears the earlier ones. */
function pushSiblings(bytes: Buffer, start: number, end: number, field: Field, parents: Parents): Found {
  const reader = new WireReader(bytes, start, end);
  let rival: Field | undefined;
  let count = 0;
  let first = start;
  let from = start;
  while (reader.next()) {
    const { number } = reader;
    const member = number === field.number ? field : field.oneof?.fields.find((each) => each.number === number);
    if (!member) continue;
    if (reader.wireType !== wireTypeOf(member)) {
      throw inField(new BadRecordError(`field ${number} has another wire type than the schema says`), member.name);
    }
    if (member !== field) {
      rival = member;
      count = 0;
    } else if (count++ === 0) first = reader.fieldStart;
    if (reader.fieldStart > from) parents.push(bytes, from, reader.fieldStart);
    from = reader.position;
  }
  if (from < end) parents.push(bytes, from, end);
  return { count, first, rival };
}

/** The one message into which the occurrences of a singular field merge. */
function mergedValue(reader: WireReader, field: Field): Buffer {
  const parts: Buffer[] = [];
  while (reader.next()) if (reader.number === field.number) parts.push(reader.value() as Buffer);
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

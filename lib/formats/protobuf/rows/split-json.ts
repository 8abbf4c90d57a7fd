import { BadRecordError } from '../../../schema/errors';
import { inField } from '../../../schema/json-reader';
import type { Descriptors, Field } from '../descriptors';
import { elementsOf, isNull, type JsonMember, membersOf } from './json-parts';
import { type RecordSplitter, type RowOutput, reasonAt } from './split-runs';

const COMMA = Buffer.from(',');
const OPEN = Buffer.from('{');

/** Splits records that are ProtoJSON. What cannot be taken apart is quarantined inside its parents. */
export function jsonSplitter(descriptors: Descriptors): RecordSplitter {
  const path = descriptors.rowsPath;
  const opens = path.map((field) => Buffer.from(`${JSON.stringify(keysOf(field)[0])}:${isList(field) ? '[' : ''}`));
  const closes = path.map((field) => (isList(field) ? ']}' : '}'));
  const tails = [...path.keys(), path.length].map((level) => Buffer.from(closes.slice(0, level).reverse().join('')));

  /** A line with no row never reaches the decoder, so another table's would otherwise pass for an empty one. */
  const checkBarren = (members: readonly JsonMember[]): void => {
    const { record, fieldsOf } = descriptors;
    const fields = [...fieldsOf(record).values()];
    if (members.length === 0 || members.some((member) => fields.some((field) => isMemberFor(field, member)))) return;
    throw new BadRecordError(`the record has none of the fields of ${record.typeName}`);
  };

  /** `head` and the level's tail make a whole record of `object`. */
  function* addRows(object: Buffer, level: number, head: Buffer, output: RowOutput): Iterable<void> {
    const { run, offset } = output;
    const field = path[level];
    let members: JsonMember[];
    let found: Found;
    try {
      members = membersOf(object);
      found = findField(members, field);
      if (found.count === 0 && level === 0) checkBarren(members);
    } catch (error) {
      if (!(error instanceof BadRecordError)) throw error;
      run.addBad(offset, reasonAt(path.slice(0, level), error), Buffer.concat([head, object, tails[level]]));
      if (run.full) yield;
      return;
    }
    if (found.count === 0) {
      const isSet = (rival: Field): boolean => members.some((each) => isMemberFor(rival, each) && !isNull(each.value));
      return output.countBarren(level, field.oneof?.fields.find(isSet));
    }

    const siblings = members.flatMap((member) => (isMemberFor(field, member) ? [] : [member.text, COMMA]));
    const inner = Buffer.concat([head, OPEN, ...siblings, opens[level]]);
    const tail = tails[level + 1];
    output.expectRows(found.count, inner.length);
    for (const child of found.children) {
      if (level < path.length - 1) {
        yield* addRows(child, level + 1, inner, output);
      } else if (child[0] === OPEN[0]) {
        run.addCopy(Buffer.concat([inner, child, tail]), offset);
      } else {
        const reason = reasonAt(path, new BadRecordError('the value is not a JSON object'));
        run.addBad(offset, reason, Buffer.concat([inner, child, tail]));
      }
      if (run.full) yield;
    }
  }

  return (record, output) => addRows(record, 0, Buffer.alloc(0), output);
}

interface Found {
  readonly count: number;
  readonly children: Iterable<Buffer>;
}

/** Walks a list once, so that a fault in its punctuation shows before any of its rows is made. */
function findField(members: readonly JsonMember[], field: Field): Found {
  const [member, again] = members.filter((each) => isMemberFor(field, each));
  try {
    if (again) throw new BadRecordError('the key occurs twice');
    if (!member || isNull(member.value)) return { count: 0, children: [] };
    if (!isList(field)) return { count: 1, children: [member.value] };
    let count = 0;
    for (const _ of elementsOf(member.value)) count++;
    return { count, children: elementsOf(member.value) };
  } catch (error) {
    throw inField(error, field.name);
  }
}

function isList(field: Field): boolean {
  return field.fieldKind === 'list';
}

function keysOf(field: Field): string[] {
  return field.kind === 'extension' ? [field.jsonName] : [field.jsonName, field.name];
}

function isMemberFor(field: Field, { key }: JsonMember): boolean {
  return keysOf(field).includes(key);
}

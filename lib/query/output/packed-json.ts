import type { Column, Value } from '../../schema/column';
import { doubleJson, floatJson } from '../../schema/json-scalars';
import { type Member, quotedDigits } from '../../schema/json-writer';
import { isValid } from '../scan/strings';
import { NumberVector, TextVector, type Vector } from '../scan/vectors';
import { type ByteSink, byteSet, literal } from './byte-sink';
import { type IndexWriter, numberWriter, repeating } from './packed-rows';

const [OPEN, CLOSE, QUOTE] = Buffer.from('{}"');
/** A quote, a backslash or a control character. */
const ESCAPED = /[^ !#-[\]-\xff]/;
const ESCAPED_BYTES = byteSet(ESCAPED);

/** Writes what `objectPrinter` does, or with `showNulls`, every member. */
export function packedObject(
  sink: ByteSink,
  columns: readonly Column[],
  members: readonly Member[],
  showNulls: boolean,
): (vectors: readonly Vector[]) => IndexWriter {
  return (vectors) => {
    const writers = members.map((each) =>
      memberWriter(sink, columns[each.index], each, vectors[each.index], showNulls),
    );
    return (index) => {
      const start = sink.length;
      for (const write of writers) write(index);
      // Each member begins with a comma.
      if (sink.length === start) sink.byte(OPEN);
      else sink.bytes[start] = OPEN;
      sink.byte(CLOSE);
    };
  };
}

function memberWriter(
  sink: ByteSink,
  { type }: Column,
  member: Member,
  vector: Vector,
  showNulls: boolean,
): IndexWriter {
  const { absent, print, omitEmpty } = member;
  const key = `,${JSON.stringify(member.key)}:`;
  const [bare, quoted] = [literal(key), literal(`${key}"`)];
  const printed: IndexWriter = (index) => {
    const value = vector.at(index) ?? absent;
    if (value === null ? !showNulls : omitEmpty && (value as Value[]).length === 0) return;
    sink.literal(bare);
    sink.text(value === null ? 'null' : print(value));
  };
  const printedFrom = (start: number, index: number): void => {
    sink.length = start;
    printed(index);
  };

  if (vector instanceof TextVector) {
    if (print !== JSON.stringify) return repeating(sink, vector, printed);
    const isChecked = vector.mayHold(ESCAPED);
    return (index) => {
      if (!isValid(vector.validity, index)) return printed(index);
      const start = sink.length;
      sink.literal(quoted);
      if (isChecked ? sink.copy(vector, index, ESCAPED_BYTES) : sink.item(vector, index)) sink.byte(QUOTE);
      else printedFrom(start, index);
    };
  }
  if (type.kind === 'boolean') {
    const [no, yes] = [false, true].map((value) => literal(key + print(value)));
    return (index) => {
      const value = vector.at(index);
      if (value === null) printed(index);
      else sink.literal(value ? yes : no);
    };
  }
  const isQuoted = print === quotedDigits;
  const isDigits =
    isQuoted || print === doubleJson || print === floatJson || (print === String && /^int/.test(type.kind));
  if (!(vector instanceof NumberVector && isDigits)) return printed;
  const writeNumber = numberWriter(sink, type.kind, vector.doubles);
  return (index) => {
    const start = sink.length;
    sink.literal(isQuoted ? quoted : bare);
    if (!writeNumber(index)) printedFrom(start, index);
    else if (isQuoted) sink.byte(QUOTE);
  };
}

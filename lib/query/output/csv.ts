import type { Column } from '../../schema/column';
import { NumberVector, TextVector, type Vector } from '../scan/vectors';
import { ByteSink, byteSet } from './byte-sink';
import { cellsOf, isNumeric } from './cells';
import type { Encoder } from './encoder';
import { type IndexWriter, numberWriter, rowsWriter } from './packed-rows';

const [COMMA] = Buffer.from(',');
const QUOTED = /[",;\t\r\n]/;
const QUOTED_BYTES = byteSet(QUOTED);
/** What can begin a formula, and all that is not printable ASCII. */
const DOUBTFUL_START = byteSet(/[^!-~]|[=+\-@]/);

/** RFC 4180, with a heading line. A null is an empty field, and an empty string is `""`. */
export function csvEncoders(columns: readonly Column[]): () => Encoder {
  const cells = cellsOf(columns);
  const line = (fields: readonly string[]): string => `${fields.join(',')}\r\n`;
  const sink = new ByteSink();
  const writeRow = rowsWriter(packedLine(sink, columns), ({ values }) =>
    sink.text(line(cells.map((cell) => field(cell.text(values), isNumeric(cell.type))))),
  );
  return () => {
    let heading = line(cells.map((cell) => field(cell.heading, false)));
    const write: Encoder['write'] = (rows) => {
      sink.text(heading);
      heading = '';
      for (const row of rows) writeRow(row);
      return sink.take();
    };
    return { write, end: () => write([]) };
  };
}

function packedLine(sink: ByteSink, columns: readonly Column[]): (vectors: readonly Vector[]) => IndexWriter {
  return (vectors) => {
    const writers = columns.flatMap((column, at) => fieldWriters(sink, column, vectors[at]));
    return (index) => {
      for (let at = 0; at < writers.length; at++) {
        if (at > 0) sink.byte(COMMA);
        writers[at](index);
      }
      sink.text('\r\n');
    };
  };
}

function fieldWriters(sink: ByteSink, column: Column, vector: Vector): IndexWriter[] {
  return cellsOf([column]).map(({ text, type }): IndexWriter => {
    const numeric = isNumeric(type);
    const printed: IndexWriter = (index) => sink.text(field(text([vector.at(index)]), numeric));
    if (vector instanceof TextVector) {
      const { bytes, offsets } = vector;
      const isChecked = vector.mayHold(QUOTED);
      return (index) => {
        const isPlain = offsets[index] < offsets[index + 1] && DOUBTFUL_START[bytes[offsets[index]]] === 0;
        if (isPlain && (isChecked ? sink.copy(vector, index, QUOTED_BYTES) : sink.item(vector, index))) return;
        printed(index);
      };
    }
    if (type.kind === 'boolean') return (index) => sink.text(text([vector.at(index)]) ?? '');
    if (!(vector instanceof NumberVector && numeric)) return printed;
    const writeNumber = numberWriter(sink, type.kind, vector.doubles);
    return (index) => {
      if (!writeNumber(index)) printed(index);
    };
  });
}

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
function field(text: string | null, numeric: boolean): string {
  if (text === null) return '';
  if (numeric && text !== '-Infinity') return text;
  const safe = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) ? `'${text}` : text;
  // Some spreadsheets split at semicolons and tabs too.
  return safe === '' || /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

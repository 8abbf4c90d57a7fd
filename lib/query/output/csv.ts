import type { Column } from '../../schema/column';
import { cellsOf, isNumeric } from './cells';
import type { Encoder } from './encoder';

/** RFC 4180, with a heading line. A null is an empty field, and an empty string is `""`. */
export function csvEncoders(columns: readonly Column[]): () => Encoder {
  const cells = cellsOf(columns);
  const line = (fields: readonly string[]): string => `${fields.join(',')}\r\n`;
  return () => {
    let heading = line(cells.map((cell) => field(cell.heading, false)));
    const withHeading = (text: string): Uint8Array => {
      const bytes = Buffer.from(heading + text);
      heading = '';
      return bytes;
    };
    return {
      write: (rows) =>
        withHeading(
          rows.map(({ values }) => line(cells.map((cell) => field(cell.text(values), isNumeric(cell.type))))).join(''),
        ),
      end: () => withHeading(''),
    };
  };
}

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
function field(text: string | null, numeric: boolean): string {
  if (text === null) return '';
  if (numeric && text !== '-Infinity') return text;
  const safe = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) ? `'${text}` : text;
  // Some spreadsheets split at semicolons and tabs too.
  return safe === '' || /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

import { type Cell, cellsOf, isNumeric } from './cells';
import type { Encoder } from './encoder';
import type { Output } from './output';

const WIDEST_PADDING = 40;

/** Aligned columns for a person to read. The first rows set the widths, and no value is cut short. */
export const TERMINAL_OUTPUT: Output = {
  contentType: 'text/plain; charset=utf-8',
  wholeRecords: false,
  batchBytes: 64 * 1024,
  open: async (_, columns) => () => tableEncoder(cellsOf(columns)),
};

function tableEncoder(cells: readonly Cell[]): Encoder {
  let widths: number[] | undefined;
  const format = (rows: readonly string[][]): string => {
    let lines = rows;
    if (!widths) {
      widths = cells.map(({ heading }, index) =>
        rows.reduce((widest, row) => Math.max(widest, Math.min(row[index].length, WIDEST_PADDING)), heading.length),
      );
      lines = [cells.map(({ heading }) => printable(heading)), widths.map((width) => '-'.repeat(width)), ...rows];
    }
    const pad = (text: string, index: number): string =>
      text[isNumeric(cells[index].type) ? 'padStart' : 'padEnd'](widths?.[index] ?? 0);
    return lines.map((line) => `${line.map(pad).join('  ').trimEnd()}\n`).join('');
  };
  return {
    write: (rows) => Buffer.from(format(rows.map(({ values }) => cells.map((cell) => printable(cell.text(values)))))),
    end: ({ stats: { rows } }) => Buffer.from(`${format([])}(${rows} ${rows === 1 ? 'row' : 'rows'})\n`),
  };
}

/** Stored text must not move the cursor, or send a terminal any other command. */
function printable(text: string | null): string {
  const escaped = (character: string): string =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text === null ? 'NULL' : text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escaped);
}

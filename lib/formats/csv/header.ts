import { parse } from 'csv-parse/sync';
import type { Column } from '../../schema/column';
import { RejectedUploadError } from '../../schema/errors';
import { listNames } from '../../schema/field-path';
import { dotted, fieldFinder, pathsOf } from './field-names';

/** How cells are found. They are read as Latin-1, so that damage to UTF-8 is found cell by cell. */
export const SYNTAX = {
  encoding: 'latin1',
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ['\r\n', '\n', '\r'],
} as const satisfies object;

const DELIMITERS = [',', ';', '\t', '|'];
const TITLE_LINES = 50;

/** One column of the file. */
export interface Heading {
  readonly text: string;
  /** What its cells are kept under if it fills no field: its text, unless that is empty or comes twice. */
  readonly key: string;
  /** The columns down to the field that it fills; absent if the schema has none. */
  readonly path?: readonly Column[];
}

export interface Header {
  readonly delimiter: string;
  readonly headings: readonly Heading[];
  /** Whether a space follows each delimiter, and so is no part of the values. */
  readonly isPadded: boolean;
  /** The lines and the bytes up to its end. */
  readonly lines: number;
  readonly size: number;
}

/** Of the first lines and the usual delimiters, the header is the pair that names the most fields. */
export function findHeader(head: Buffer, columns: readonly Column[], given?: string): Header {
  const fitting = fieldFinder(columns);
  let best: (Header & { matches: number }) | undefined;
  let size = 0;
  for (const [index, line] of firstLines(head, TITLE_LINES).entries()) {
    size += line.length;
    for (const delimiter of given ? [given] : DELIMITERS) {
      const cells = cellsOf(line, delimiter);
      const headings = headingsOf(cells, fitting);
      const matches = new Set(headings.flatMap(({ path }) => path?.at(-1) ?? [])).size;
      const isPadded =
        cells.length > 1 &&
        (cells.slice(1).every((cell) => /^\s/.test(cell)) || cells.slice(0, -1).every((cell) => /\s$/.test(cell)));
      if (matches > (best?.matches ?? 0)) best = { delimiter, headings, isPadded, lines: index + 1, size, matches };
    }
  }
  if (!best) {
    throw new RejectedUploadError(
      `None of the first ${TITLE_LINES} lines is a header that names a field: ${listNames(pathsOf(columns, []).map(dotted))}. Add a header, or set delimiter.`,
    );
  }
  for (const [index, { text, key, path }] of best.headings.entries()) {
    const twin = path && best.headings.slice(0, index).find((other) => other.path === path);
    if (twin || fitting(key).length > 1) {
      const cause = twin ? `"${twin.text}" and "${text}" name the same field` : `"${text}" fits several fields`;
      throw new RejectedUploadError(
        `In the header on line ${best.lines}, ${cause}. Give each column its field's exact name.`,
      );
    }
  }
  return best;
}

function headingsOf(cells: readonly string[], fitting: ReturnType<typeof fieldFinder>): Heading[] {
  const counts = new Map<string, number>();
  return cells.map((cell, index) => {
    const text = cell.trim();
    const count = (counts.get(text) ?? 0) + 1;
    counts.set(text, count);
    const numbered = text === '' ? `column ${index + 1}` : `${text} (${count})`;
    const key = text !== '' && count === 1 ? text : numbered;
    const byAlias = fitting(key).find((path) => path.at(-1)?.aliases?.includes(key));
    return { text, key, path: byAlias ?? fitting(text)[0] };
  });
}

/** A whole cell in quotes, which may hold line breaks, as a heading that a spreadsheet wraps does. */
const QUOTED_CELL = /(?<=^|[,;\t|\r\n])"(?:[^"]|""){0,1000}"(?=[,;\t|\r\n]|$)/.source;
const LINE = new RegExp(String.raw`(?:[^"\r\n]+|${QUOTED_CELL}|")*(?:\r\n|\r|\n|$)`, 'g');

/** As Latin-1, with their ends. A line break in a quoted cell ends none. */
export function firstLines(head: Buffer, count: number): string[] {
  const lines: string[] = [];
  for (const [line] of head.toString('latin1').matchAll(LINE)) {
    if (lines.push(line) === count) break;
  }
  return lines;
}

export function cellsOf(line: string, delimiter: string): string[] {
  try {
    const [cells = []]: string[][] = parse(Buffer.from(line, 'latin1'), {
      ...SYNTAX,
      record_delimiter: [...SYNTAX.record_delimiter],
      delimiter,
    });
    return cells.map((cell) => Buffer.from(cell, 'latin1').toString());
  } catch {
    // A title may have a quote that never closes.
    return [];
  }
}

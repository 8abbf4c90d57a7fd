import { parse } from 'csv-parse/sync';
import type { Column } from '../../schema/column';
import { RejectedUploadError } from '../../schema/errors';
import { listNames } from '../../schema/field-path';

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

export const plainName = (text: string): string =>
  text
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');

/** Of the first lines and the usual delimiters, the header is the pair that names the most fields. */
export function findHeader(head: Buffer, columns: readonly Column[], given?: string): Header {
  const paths = pathsOf(columns, []);
  const exact = new Map(paths.map((path) => [path.map(({ name }) => name).join('.'), path]));
  const loose = new Map<string, (readonly Column[])[]>();
  for (const path of paths) {
    const [last] = path.slice(-1);
    const above = path
      .slice(0, -1)
      .map(({ name }) => name)
      .join('');
    for (const name of new Set([last.name, ...(last.aliases ?? [])].map((each) => plainName(above + each))))
      loose.set(name, [...(loose.get(name) ?? []), path]);
  }
  const fitting = (text: string): (readonly Column[])[] =>
    exact.has(text) ? [exact.get(text) as Column[]] : (loose.get(plainName(text)) ?? []);

  let best: (Header & { matches: number }) | undefined;
  let size = 0;
  for (const [index, line] of (head.toString('latin1').match(/[^\r\n]*(\r\n|\r|\n|$)/g) ?? [])
    .slice(0, TITLE_LINES)
    .entries()) {
    size += line.length;
    for (const delimiter of given ? [given] : DELIMITERS) {
      const cells = cellsOf(line, delimiter);
      const headings = cells.map((cell) => cell.trim()).map((text) => ({ text, path: fitting(text)[0] }));
      const matches = new Set(headings.flatMap(({ path }) => path?.at(-1) ?? [])).size;
      const isPadded =
        cells.length > 1 &&
        (cells.slice(1).every((cell) => /^\s/.test(cell)) || cells.slice(0, -1).every((cell) => /\s$/.test(cell)));
      if (matches > (best?.matches ?? 0)) best = { delimiter, headings, isPadded, lines: index + 1, size, matches };
    }
  }
  if (!best) {
    throw new RejectedUploadError(
      `None of the first ${TITLE_LINES} lines is a header that names a field: ${listNames([...exact.keys()])}. Add a header, or set delimiter.`,
    );
  }
  for (const [index, { text, path }] of best.headings.entries()) {
    const twin = path && best.headings.slice(0, index).find((other) => other.path === path);
    if (twin || fitting(text).length > 1) {
      const cause = twin ? `"${twin.text}" and "${text}" name the same field` : `"${text}" fits several fields`;
      throw new RejectedUploadError(
        `In the header on line ${best.lines}, ${cause}. Give each column its field's exact name.`,
      );
    }
  }
  return best;
}

function cellsOf(line: string, delimiter: string): string[] {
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

/** Every field outside lists and maps. A struct, a list or a map can be one column of JSON. */
function pathsOf(columns: readonly Column[], above: readonly Column[]): (readonly Column[])[] {
  return columns
    .filter(({ hidden }) => !hidden)
    .flatMap((column) => [
      [...above, column],
      ...(column.type.kind === 'struct' ? pathsOf(column.type.fields, [...above, column]) : []),
    ]);
}

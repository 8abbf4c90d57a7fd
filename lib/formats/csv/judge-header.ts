import type { Column } from '../../schema/column';
import { RejectedUploadError } from '../../schema/errors';
import { type Notices, quoted } from '../../schema/notices';
import { isOtherTable, type Match, otherTableReason, quotedList } from '../text-match';
import { fitsField } from './cells';
import { dotted } from './field-names';
import { cellsOf, firstLines, type Header } from './header';
import type { CsvOptions } from './settings';

const LINES_BELOW = 50;
/** A number, a date or a time. */
const VALUE = /^[+-]?\d[\d\s.,:/TZ+-]*$/;
/** A year or a month, which heads a column of a pivot table. */
const PERIOD = /^(19|20)\d\d([-/]\d\d)?$/;

/** Refuses a header that is a row, or another table's. Of any other, it says what is left out. */
export function judgeHeader(
  head: Buffer,
  header: Header,
  columns: readonly Column[],
  { fieldMatch }: CsvOptions,
  notices?: Notices,
): void {
  const match = matchOf(header, columns);
  const lines = firstLines(head, header.lines + LINES_BELOW);
  const rows = lines.map((line) => cellsOf(line, header.delimiter).map((cell) => cell.trim()));
  if (fieldMatch !== 'any') {
    if (isRow(header, match, rows)) {
      const fields = columns.filter(({ hidden }) => !hidden).map(({ name }) => name);
      throw new RejectedUploadError(
        `The file seems to have no header: line ${header.lines} has ${quotedList(match.matched)}, but looks like a ` +
          `row. Add a first line that names the file's columns in their order, from ${quotedList(fields)}. If line ` +
          `${header.lines} is the header, set fieldMatch to "any".`,
      );
    }
    if (isOtherTable(match)) throw new RejectedUploadError(otherTableReason(match, 'headings'));
  }

  const skipped = lines.slice(0, header.lines - 1).filter((line) => /[^\s,;|"]/.test(line));
  const [title] = skipped.map((line) => Buffer.from(line, 'latin1').toString().trim());
  if (skipped.length > 0) {
    const count = skipped.length === 1 ? '1 line' : `${skipped.length} lines`;
    notices?.add('skipped-lines', `skipped ${count} above the header on line ${header.lines}, from ${quoted(title)}`);
  }
  if (match.unmatched.length > 0)
    notices?.add('unmatched-heading', `headings that match no field: ${quotedList(match.unmatched)}`);
  const below = rows.slice(header.lines);
  const unnamed = header.headings.filter(({ text, path }, at) => !text && !path && below.some((cells) => cells[at]));
  if (unnamed.length > 0)
    notices?.add('unmatched-heading', `values under no heading: ${quotedList(unnamed.map(({ key }) => key))}`);
  if (match.missing.length > 0)
    notices?.add(
      'missing-column',
      `fields with no column, left unset or at their defaults: ${quotedList(match.missing)}`,
    );
}

function matchOf({ headings }: Header, columns: readonly Column[]): Match {
  const paths = headings.flatMap(({ path }) => (path ? [path] : []));
  const [filled, entered] = [new Set(paths.map((path) => path.at(-1))), new Set(paths.flat())];
  const missingOf = (fields: readonly Column[], above: readonly Column[]): string[] =>
    fields.flatMap((field) => {
      if (field.hidden || filled.has(field)) return [];
      const path = [...above, field];
      return field.type.kind === 'struct' && entered.has(field) ? missingOf(field.type.fields, path) : [dotted(path)];
    });
  return {
    matched: headings.filter(({ path }) => path).map(({ text }) => text),
    unmatched: headings.filter(({ text, path }) => text !== '' && !path).map(({ text }) => text),
    missing: missingOf(columns, []),
  };
}

/** Whether the line taken for the header is a row in which some cell happens to spell a field's name. */
function isRow(
  { headings, lines }: Header,
  { matched, unmatched, missing }: Match,
  rows: readonly string[][],
): boolean {
  // A line that names every field, or several and nothing else, is no accident.
  if (missing.length === 0 || (matched.length > 1 && unmatched.length === 0)) return false;
  const mayHavePeriods = lines === 1 && matched.length > 1;
  const hasValue = unmatched.some((text) => VALUE.test(text) && !(mayHavePeriods && PERIOD.test(text)));
  const isWeak = matched.length <= Math.max(1, unmatched.length);
  const above = rows[lines - 2] ?? [];
  const filled = above.filter(Boolean);
  const isTitle = filled.length === 0 || (filled.length === 1 && (unmatched.length > 0 || /\s|^sep=/.test(filled[0])));
  const isBelowRow = above.length === headings.length && !isTitle;
  if (hasValue) return isBelowRow || isWeak;
  if (!isWeak) return false;
  if (isBelowRow && headings.every(({ path }, index) => !path || fitsField(path, above[index]))) return true;
  // A name that comes again under itself, in a line that is not the header again, is one of the column's values.
  return rows
    .slice(lines)
    .filter((cells) => headings.some(({ text }, index) => cells[index] !== text))
    .some((cells) => headings.every(({ text, path }, index) => !path || cells[index] === text));
}

import { RejectedUploadError } from '../../schema/errors';
import { type JsonObject, rowJson } from './cells';
import { cellsOf, firstLines, type Header } from './header';
import { failureOf, HABITS_KEY } from './late-columns';
import { type Habits, Spellings } from './spellings';

const MAY_READ_TWO_WAYS = /^\W*\d{1,3}[.,]\d{3}(?![\d.,])|\b\d\d?[\s,./-]+\d\d?[\s,./-]+\d{4}\b/;
const LONGEST_VALUE = 100;
const EVIDENCE_LINES = 1000;

export const needsHabits = (cell: unknown): boolean =>
  typeof cell === 'string' && cell.length <= LONGEST_VALUE && MAY_READ_TWO_WAYS.test(cell);

/** Makes a function that adds to a row the habits which its unmatched cells will need. */
export function habitKeeper(head: Buffer, header: Header, file: Spellings): (row: JsonObject) => void {
  const unmatched = [...header.headings.entries()].filter(([, { path }]) => !path);
  const shown = new Map<number, Habits>();
  let rows: string[][] | undefined;
  return (row) => {
    for (const [index, { key }] of unmatched) {
      if (!needsHabits(row[key])) continue;
      rows ??= firstLines(head, header.lines + EVIDENCE_LINES)
        .slice(header.lines, -1)
        .map((line) => cellsOf(line, header.delimiter));
      const habits = shown.get(index) ?? habitsShown(rows, index, header, file.habits);
      shown.set(index, habits);
      row[HABITS_KEY] = { ...(row[HABITS_KEY] as JsonObject), [key]: habits };
    }
  };
}

/** What the first rows show of how a column is spelt, by its own cells and by those that fill fields. */
function habitsShown(rows: readonly string[][], index: number, header: Header, known: Habits): Habits {
  const spellings = new Spellings(known, header.delimiter);
  const cells = rows.map((row) => row[index]?.trim() ?? '');
  const readings = [
    ...rows.map((row) => (): unknown => rowJson(row, header, spellings)),
    ...cells.map((cell) => (): unknown => spellings.number(cell)),
    ...cells.map((cell) => (): unknown => spellings.timestamp(cell)),
  ];
  for (const read of readings) {
    // A column that is spelt both ways shows nothing.
    if (failureOf(read) instanceof RejectedUploadError) return known;
  }
  return spellings.habits;
}

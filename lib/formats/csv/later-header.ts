import type { Column } from '../../schema/column';
import { RejectedUploadError } from '../../schema/errors';
import { quotedList } from '../text-match';
import { fieldFinder } from './field-names';
import type { Header } from './header';

/**
 * Makes a function that tells whether a line, as Latin-1, is the header again, however it is spelt. It throws for a
 * header of other columns, as in joined files, since the rows below it would fill the wrong fields.
 */
export function laterHeaderTest(
  { headings }: Header,
  columns: readonly Column[],
): (cells: readonly string[]) => boolean {
  const fitting = fieldFinder(columns);
  return (cells) => {
    const named = new Map<Column | undefined, { text: string; index: number }>();
    for (const [index, cell] of cells.entries()) {
      if (cell === '' && !headings[index]?.text) continue;
      if (/^\d/.test(cell)) return false;
      const text = Buffer.from(cell, 'latin1').toString().trim();
      const field = fitting(text)[0]?.at(-1);
      if (!field || named.has(field)) return false;
      named.set(field, { text, index });
    }
    if (named.size < 2) return false;
    if ([...named].every(([field, { index }]) => headings[index]?.path?.at(-1) === field)) return true;
    throw new RejectedUploadError(
      `a second header names other columns, or another order: ${quotedList([...named.values()].map(({ text }) => text))}. ` +
        'Split the file there. If that line is a row, set fieldMatch to "any".',
    );
  };
}

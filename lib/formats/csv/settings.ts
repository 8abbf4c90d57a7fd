import type { IngestOptions } from '../../schema/table-schema';
import type { ValuesOf } from '../format-entry';
import { TEXT_SETTINGS } from '../text-settings';

export const CSV_SETTINGS = {
  ...TEXT_SETTINGS,
  /**
   * For CSV: the character between cells.
   * @default - a comma, semicolon, tab or bar, as each file's header shows
   */
  delimiter: {
    flag: '--delimiter <character>',
    help: 'between the cells of CSV (default: as each file shows)',
    text: [/^[\t -!#-~]$/, 'one ASCII character other than a quote'],
  },
  /**
   * For CSV: the character before a number's fraction.
   * @default - as each file shows
   */
  decimalMark: { flag: '--decimal-mark <mark>', help: 'in CSV (default: as each file shows)', choices: ['.', ','] },
} as const;

export type CsvOptions = IngestOptions & ValuesOf<typeof CSV_SETTINGS>;

import type { IngestOptions } from '../schema/table-schema';
import type { ValuesOf } from './format-entry';

const ENCODINGS = [
  'utf-8',
  'utf-16le',
  'utf-16be',
  'windows-1252',
  'windows-1250',
  'windows-1251',
  'iso-8859-2',
  'iso-8859-15',
  'macintosh',
  'shift_jis',
  'gbk',
  'big5',
  'euc-kr',
] as const;
export type TextEncoding = (typeof ENCODINGS)[number];

export const TEXT_SETTINGS = {
  /**
   * For CSV and JSON Lines: the encoding of a file without a byte-order mark.
   * @default - UTF-8, UTF-16 or Windows-1252, as each file shows
   */
  encoding: { flag: '--encoding <name>', help: 'of text (default: as each file shows)', choices: ENCODINGS },
  /**
   * For CSV and JSON Lines: `any` takes a file that names so few fields that it looks like another table's, or like
   * one without a header.
   * @default 'enough'
   */
  fieldMatch: {
    flag: '--field-match <rule>',
    help: "any: take text that looks like another table's (default: enough)",
    choices: ['enough', 'any'],
  },
  /**
   * For CSV and JSON Lines: whether 01/02/2025 has the day or the month first.
   * @default - as each CSV file shows
   */
  dateOrder: { flag: '--date-order <order>', help: 'in text (default: as a CSV file shows)', choices: ['dmy', 'mdy'] },
} as const;

export type TextOptions = IngestOptions & ValuesOf<typeof TEXT_SETTINGS>;

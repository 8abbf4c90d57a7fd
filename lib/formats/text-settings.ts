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
} as const;

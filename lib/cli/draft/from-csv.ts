import { pipeline, Readable } from 'node:stream';
import { CsvError, parse } from 'csv-parse';
import type { TableConfig } from '../../config/table-config';
import { ByteQueue } from '../../formats/byte-queue';
import { cellsOf, firstLines, SYNTAX } from '../../formats/csv/header';
import { quotedList } from '../../formats/text-match';
import { ConfigError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import { quoted } from '../../schema/notices';
import { Numbers, Times } from './evidence';
import { type Draft, type DraftField, NO_VALUES, recordOf } from './fields';

const HEAD_BYTES = 1024 * 1024;
const HEAD_LINES = 50;
/** 1,234 may be a fraction or thousands. */
const EITHER_MARK = /^-?[1-9]\d{0,2}[.,]\d{3}$/;
/** A whole part in groups, for each decimal mark. */
const GROUPED = {
  '.': /^-?[1-9]\d{0,2}([,'\u2019\s])(?:\d{2,3}\1)*\d{3}(?=\.|$)/,
  ',': /^-?[1-9]\d{0,2}([.'\u2019\s])(?:\d{2,3}\1)*\d{3}(?=,|$)/,
};

type Habits = Required<Pick<TableConfig, 'decimalMark' | 'dateOrder'>>;

interface Layout {
  readonly delimiter: string;
  /** How many lines stand above the header. */
  readonly skipped: number;
  readonly cells: readonly string[];
  /** The share of lines that have as many cells as the header. */
  readonly regularity: number;
}

/** Every way in which one column can still be read. */
class ColumnEvidence {
  readonly numbers = { '.': new Numbers(), ',': new Numbers() };
  readonly times = { dmy: new Times('dmy'), mdy: new Times('mdy') };
  /** Whether a number's mark cannot be one of thousands. */
  showsMark = false;
  hasDots = false;
  private readonly isGrouped = { '.': false, ',': false };
  private count = 0;
  private areBooleans = true;
  private oddOne?: string;

  add(cell: string): void {
    if (cell === '') return;
    const wasTyped = this.count++ > 0 && this.isTyped;
    this.areBooleans &&= /^(true|false)$/i.test(cell);
    // 12E3 is a code: programs give an exponent a sign, or the number a fraction.
    const number = /^-?\d+e\d+$/i.test(cell) ? '' : cell;
    this.addNumber(number, '.');
    this.addNumber(number, ',');
    this.showsMark ||= /[.,]/.test(cell) && !EITHER_MARK.test(cell);
    this.hasDots ||= /^\d+\.\d+\./.test(cell);
    this.times.dmy.add(cell);
    this.times.mdy.add(cell);
    if (wasTyped && !this.isTyped) this.oddOne = cell;
  }

  private addNumber(text: string, mark: Habits['decimalMark']): void {
    if (!this.numbers[mark].fits) return;
    const plain = text.replace(GROUPED[mark], (whole, separator) => whole.replaceAll(separator, ''));
    this.isGrouped[mark] ||= plain !== text;
    this.numbers[mark].add(mark === ',' && plain.includes('.') ? '' : plain.replace(mark, '.'));
  }

  /** Groups of digits are an amount only beside a fraction: alone they may be a list, an address or a phone number. */
  numberType(mark: Habits['decimalMark']): unknown {
    const { scale, type } = this.numbers[mark];
    return this.isGrouped[mark] && !(scale > 0 && this.showsMark) ? undefined : type;
  }

  get isTyped(): boolean {
    const { numbers, times } = this;
    return this.areBooleans || numbers['.'].fits || numbers[','].fits || Boolean(times.dmy.type ?? times.mdy.type);
  }

  field(key: string, { decimalMark, dateOrder }: Partial<Habits>, dependsOnOrder: boolean): DraftField {
    if (this.count === 0) return { key, type: 'string', doc: NO_VALUES };
    if (this.areBooleans) return { key, type: 'boolean' };
    const numbers = this.numbers[decimalMark ?? '.'];
    const number = decimalMark || numbers.scale === 0 ? this.numberType(decimalMark ?? '.') : undefined;
    const time = dateOrder || !dependsOnOrder ? this.times[dateOrder ?? 'dmy'].type : undefined;
    if (number ?? time) return { key, type: number ?? time };
    return { key, type: 'string', doc: this.whyText(numbers) };
  }

  private whyText(numbers: Numbers): string | undefined {
    if (this.oddOne !== undefined) return `Text, because of values such as ${quoted(this.oddOne)}.`;
    if (numbers.fits && !numbers.type) return 'Text, because no type of number fits its values.';
    if (!this.isTyped) return undefined;
    if (numbers.fits && numbers.scale === 0)
      return 'Text, because its groups of digits may be codes. If they are thousands, make it a long.';
    return 'Text, because the file does not settle how to read it. With decimalMark or dateOrder, it can have a type.';
  }
}

/** Reads all of `text`, so that a value on its last line counts. */
export async function draftFromCsv(
  text: AsyncIterable<Uint8Array>,
  name: string,
  given: Partial<TableConfig>,
): Promise<Draft> {
  const queue = new ByteQueue(text);
  const lines = firstLines((await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES), HEAD_LINES);
  const { delimiter, skipped, cells } = findLayout(lines, given.delimiter);
  const broken = lines
    .slice(0, skipped + 1)
    .findIndex((line) => line.trim() !== '' && cellsOf(line, delimiter).length === 0);
  if (broken >= 0) throw new ConfigError(`On line ${broken + 1} a quote does not close. Close it, or take it out.`);
  queue.skip(lines.slice(0, skipped + 1).join('').length);
  const headings = cells.map((cell) => cell.trim());
  const isPadded =
    cells.length > 1 &&
    (cells.slice(1).every((cell) => /^\s/.test(cell)) || cells.slice(0, -1).every((cell) => /\s$/.test(cell)));

  const columns = headings.map(() => new ColumnEvidence());
  const dependOnOrder = new Set<ColumnEvidence>();
  const filled = new Set<ColumnEvidence>();
  for await (const row of rowsOf(queue, delimiter, isPadded)) {
    if (row.every((cell) => cell.trim() === '') || headings.every((each, at) => row[at]?.trim() === each)) continue;
    for (const [index, column] of columns.entries()) {
      const cell = (isPadded ? row[index]?.trim() : row[index]) ?? '';
      column.add(cell);
      if (cell !== '') filled.add(column);
      if (/^\d\d?[-/.]\d\d?[-/.]\d{4}/.test(cell)) dependOnOrder.add(column);
    }
  }
  const isTyped = columns.map((column) => filled.has(column) && column.isTyped);
  if (lacksHeader(headings, isTyped))
    throw new ConfigError(`Line ${skipped + 1} looks like a row, not a header. Add a line that names the columns.`);

  const decimalMark = given.decimalMark ?? markOf(columns, delimiter);
  const dateOrder = given.dateOrder ?? orderOf([...dependOnOrder]);
  const fields = columns.flatMap((column, index) => {
    const heading = headings[index];
    if (heading === '' && !filled.has(column)) return [];
    const copy = headings.slice(0, index + 1).filter((each) => each === heading).length;
    const key = heading === '' ? `column ${index + 1}` : copy > 1 ? `${heading} (${copy})` : heading;
    return column.field(key, { decimalMark, dateOrder }, dependOnOrder.has(column));
  });
  const settings = {
    input: 'csv' as const,
    ...(delimiter !== ',' && { delimiter }),
    ...(decimalMark && (decimalMark === ',' || delimiter === ';') && { decimalMark }),
    ...(dateOrder && { dateOrder }),
  };
  const notes = isTyped.includes(true) ? [] : [guessedHeader(skipped + 1, headings)];
  return { schema: recordOf(name, fields), settings, notes };
}

function guessedHeader(line: number, headings: readonly string[]): string {
  return (
    `note: line ${line} was taken for the header, which a file of only text cannot confirm: ${quotedList(headings)}. ` +
    'If that is a row, add a line that names the columns, delete the draft and its table in the configuration, and start again.'
  );
}

/** The delimiter is the one that gives most lines the same number of cells, and the header is the first such line. */
function findLayout(lines: readonly string[], given?: string): Layout {
  const layouts = (given ? [given] : [',', ';', '\t', '|']).flatMap((delimiter): Layout[] => {
    const rows = lines.map((line) => (line.trim() === '' ? [] : cellsOf(line, delimiter)));
    const widths = rows.map(({ length }) => length).filter(Boolean);
    const countOf = (width: number): number => widths.filter((each) => each === width).length;
    const [width] = widths.filter((each) => each > 1).sort((a, b) => countOf(b) - countOf(a));
    const isTitle = (row: string[]): boolean => row.filter((cell) => cell.trim() !== '').length <= 1;
    const skipped = rows.findIndex((row, index) =>
      isTitle(row) ? row.length === 2 && width === 2 && row[0] === '' : mayBeHeader(rows, index, width),
    );
    if (skipped < 0 || width === undefined) return [];
    const cells = rows[skipped];
    const regularity = countOf(cells.length) / widths.length;
    const below = rows.slice(skipped).filter(({ length }) => length > 0);
    const isBelowTitle =
      below.length > 1 &&
      (regularity > 0.5 || rows[skipped - 1]?.length === 0) &&
      below.filter(({ length }) => length === 1).length <= 1;
    return skipped === 0 || isBelowTitle ? [{ delimiter, skipped, cells, regularity }] : [];
  });
  const rank = ({ regularity, skipped }: Layout): number => regularity + Number(skipped === 0) / 2;
  const [best] = layouts.sort((a, b) => rank(b) - rank(a) || b.cells.length - a.cells.length);
  if (best) return best;
  const skipped = lines.findIndex((line) => line.trim() !== '');
  if (skipped < 0) throw new ConfigError('It is empty. Give a file with a header and some rows.');
  return { delimiter: given ?? ',', skipped, cells: cellsOf(lines[skipped], given ?? ','), regularity: 1 };
}

/** A line that is one cell short, or starts as a comment, is the header only if no line of headings follows. */
function mayBeHeader(rows: readonly string[][], index: number, width: number): boolean {
  const row = rows[index];
  if (row.length < (index === 0 ? width - 1 : width)) return false;
  const isComment = (cells: readonly string[]): boolean => /^#+ ?\p{L}/u.test(cells[0]);
  const hasValue = (cells: readonly string[]): boolean => cells.some((cell) => /^\s*(-?\d|$)/.test(cell));
  if (row.length >= width && !isComment(row)) return true;
  const [next, after = []] = rows.slice(index + 1).filter((cells) => cells.length >= width && !isComment(cells));
  return !next || hasValue(next) || (row.length >= width && !after.some((cell) => /^\s*-?\d/.test(cell)));
}

async function* rowsOf(queue: ByteQueue, delimiter: string, ltrim: boolean): AsyncIterable<string[]> {
  async function* chunks(): AsyncIterable<Buffer> {
    for (let chunk = await queue.peek(1); chunk.length > 0; chunk = await queue.peek(1)) {
      queue.skip(chunk.length);
      yield chunk;
    }
  }
  const syntax = { ...SYNTAX, encoding: 'utf8' as const, record_delimiter: [...SYNTAX.record_delimiter] };
  const parser = parse({ ...syntax, delimiter, ltrim, max_record_size: LIMITS.recordBytes });
  pipeline(Readable.from(chunks(), { highWaterMark: 1 }), parser, () => {});
  try {
    yield* parser;
  } catch (error) {
    // The trial that follows says where and why.
    if (!(error instanceof CsvError)) throw error;
  }
}

/** Whether each column of numbers or dates is headed by one. Years are common headings. */
function lacksHeader(headings: readonly string[], isTyped: readonly boolean[]): boolean {
  const above = headings.filter((heading, index) => isTyped[index] && heading !== '');
  const isValue = (heading: string): boolean => {
    const evidence = new ColumnEvidence();
    evidence.add(heading);
    return evidence.isTyped;
  };
  const areLabels = above.every(
    (heading, index) => heading === String(index) && index < above.length && above.length > 1,
  );
  return above.every(isValue) && !areLabels && !above.every((heading) => /^(19|20)\d\d$/.test(heading));
}

function markOf(columns: readonly ColumnEvidence[], delimiter: string): Habits['decimalMark'] | undefined {
  const shows = (mark: Habits['decimalMark']): boolean =>
    columns.some((column) => column.showsMark && column.numberType(mark) !== undefined);
  if (shows('.')) return '.';
  if (delimiter !== ',' && shows(',')) return ',';
  return delimiter === ';' ? undefined : '.';
}

function orderOf(columns: readonly ColumnEvidence[]): Habits['dateOrder'] | undefined {
  const dayFirst = columns.some(({ times, hasDots }) => times.dmy.type && (hasDots || !times.mdy.type));
  const monthFirst = columns.some(({ times }) => times.mdy.type && !times.dmy.type);
  if (dayFirst === monthFirst) return undefined;
  return dayFirst ? 'dmy' : 'mdy';
}

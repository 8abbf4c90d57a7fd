import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { dayOf } from '../../schema/json-reader';
import type { CsvOptions } from './settings';

/** Thrown for a value that reads two ways, while the file has not yet shown which it means. */
export class AmbiguousValue extends Error {}

/** A habit of a file that is either set, or learnt from a value that can be read in only one way. */
class Habit<Choice extends string> {
  private shownBy?: string;

  constructor(
    private readonly setting: string,
    public choice?: Choice,
  ) {}

  /** Notes that `text` is spelt this way. A file that spells both ways cannot be trusted on those that fit either. */
  observe(choice: Choice, text: string): void {
    if (this.choice === undefined) [this.choice, this.shownBy] = [choice, text];
    if (this.choice === choice) return;
    if (this.shownBy === undefined) throw new BadRecordError(`"${text}" does not fit ${this.setting} "${this.choice}"`);
    throw new RejectedUploadError(
      `"${text}" and the earlier "${this.shownBy}" are spelt in different ways. Set ${this.setting}, or correct the file.`,
    );
  }

  require(text: string, readings: string): Choice {
    if (this.choice === undefined)
      throw new AmbiguousValue(
        `"${text}" may be ${readings}, and nothing else in the file says which. Set ${this.setting}.`,
      );
    return this.choice;
  }
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /^(.*?)(?:[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([ap]m)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?)?$/i;

/** Reads numbers and dates as one file spells them. */
export class Spellings {
  private readonly mark: Habit<'.' | ','>;
  private readonly order: Habit<'dmy' | 'mdy'>;

  constructor(
    { decimalMark, dateOrder }: CsvOptions,
    private readonly delimiter: string,
  ) {
    this.mark = new Habit('decimalMark', decimalMark);
    this.order = new Habit('dateOrder', dateOrder);
  }

  /** How many habits are known. When it grows, ambiguous values are worth another try. */
  get known(): number {
    return Number(this.mark.choice !== undefined) + Number(this.order.choice !== undefined);
  }

  /** A number as JSON spells it. */
  number(text: string): string {
    const special = /^([+-]?)(nan|inf|infinity)$/i.exec(text);
    if (special) return /nan/i.test(special[2]) ? 'NaN' : `${special[1] === '-' ? '-' : ''}Infinity`;
    const [, sign, body = '', exponent = ''] =
      /^([+\-\u2212]?)([\d.,'\u2019\s]*\d[.,]?)(e[+-]?\d+)?$/i.exec(text) ?? [];
    const mark = this.markOf(body, text);
    const [whole, fraction = '', ...others] = mark ? body.split(mark) : [body];
    const isGrouped = /^[1-9]\d{0,2}([.,'\u2019\s])(\d{2,3}\1)*\d{3}$/.test(whole);
    if (body === '' || others.length > 0 || !/^\d*$/.test(fraction) || !(isGrouped || /^\d*$/.test(whole)))
      throw new BadRecordError(`"${text}" is not a number`);
    const digits = whole.replace(/\D/g, '').replace(/^0+/, '') || '0';
    const rest = fraction.replace(/0+$/, '');
    return `${sign && sign !== '+' ? '-' : ''}${digits}${rest && `.${rest}`}${exponent}`;
  }

  /** The decimal mark that a number has to be read with; undefined if it has no point or comma. */
  private markOf(body: string, text: string): '.' | ',' | undefined {
    const marks = body.match(/[.,]/g) as ('.' | ',')[] | null;
    if (!marks) return undefined;
    const last = marks[marks.length - 1];
    const other = last === '.' ? ',' : '.';
    if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(body)) {
      // Programs write a point, and where the decimal mark is a comma, spreadsheets part cells with semicolons.
      if (last === '.' && this.delimiter !== ';' && this.mark.choice === undefined) this.mark.observe('.', text);
      return this.mark.require(text, 'a fraction or thousands');
    }
    const isGrouping = marks.length > 1 && !marks.includes(other);
    if (isGrouping && !/[.,]\d{3}$/.test(body)) throw new BadRecordError(`"${text}" is not a number`);
    this.mark.observe(isGrouping ? other : last, text);
    return this.mark.choice;
  }

  /** A date as ISO 8601. A time of midnight, which spreadsheets add, may follow it. */
  date(text: string): string {
    const instant = this.timestamp(text);
    if (!/T00:00:00(\.0+)?Z$/.test(instant))
      throw new BadRecordError(`"${text}" has a time of day, and the field is a date`);
    return instant.slice(0, 10);
  }

  /** A time as RFC 3339. Without an offset it is UTC. */
  timestamp(text: string): string {
    const [
      ,
      day = '',
      hour = '0',
      minute = '00',
      second = '00',
      fraction,
      half,
      sign,
      offsetHours,
      offsetMinutes = '00',
    ] = TIME.exec(text) ?? [];
    const [year, month, date] = this.dateParts(day.replace(/^[a-z]{3}(?:[a-z]*day)?,\s*/i, ''), text);
    const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
    const two = (part: string | number): string => String(part).padStart(2, '0');
    const iso = `${year}-${two(month)}-${two(date)}`;
    if (
      dayOf(iso) === undefined ||
      hours > 23 ||
      (half && Number(hour) > 12) ||
      Number(minute) > 59 ||
      Number(second) > 59
    ) {
      throw new BadRecordError(`"${text}" is no date or time that exists`);
    }
    return `${iso}T${two(hours)}:${minute}:${second}${fraction ? `.${fraction}` : ''}${sign ? `${sign}${offsetHours}:${offsetMinutes}` : 'Z'}`;
  }

  private dateParts(day: string, text: string): (string | number)[] {
    const parts = /^\d{8}$/.test(day)
      ? [day.slice(0, 4), day.slice(4, 6), day.slice(6)]
      : day.split(/[\s,./-]+/).filter(Boolean);
    const numbers = parts.map((part) => part.replace(/^(\d+)(st|nd|rd|th)$/i, '$1'));
    const year = numbers.findIndex((part) => /^\d{4}$/.test(part));
    if (parts.length === 3 && year < 0 && numbers.some((part) => /^\d\d$/.test(part))) {
      throw new BadRecordError(
        `"${text}" has a year of two digits, which leaves its century open; save dates with four`,
      );
    }
    const [first, second] = numbers.filter((_, index) => index !== year);
    const monthOf = (part = ''): number =>
      1 + MONTHS.findIndex((name) => part.length >= 3 && name.startsWith(part.toLowerCase()));
    if (parts.length === 3 && (year === 0 || year === 2)) {
      if (monthOf(first)) return [numbers[year], monthOf(first), second];
      if (monthOf(second)) return [numbers[year], monthOf(second), first];
      if (year === 0) return numbers;
      const [a, b] = [Number(first), Number(second)];
      // Nobody writes the month first with dots.
      if (day.includes('.') && this.order.choice === undefined) return [numbers[year], second, first];
      if (a > 12 !== b > 12 && Math.max(a, b) <= 31) this.order.observe(a > 12 ? 'dmy' : 'mdy', text);
      const isDayFirst =
        a === b || !(Math.min(a, b) <= 12) || this.order.require(text, 'day first or month first') === 'dmy';
      return isDayFirst ? [numbers[year], second, first] : [numbers[year], first, second];
    }
    throw new BadRecordError(`"${text}" is not a date such as 2025-03-04`);
  }
}

import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { standardDate, standardTime } from '../../schema/time-text';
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

export type Habits = Pick<CsvOptions, 'decimalMark' | 'dateOrder'>;

/** Reads numbers and dates as one file spells them. */
export class Spellings {
  private readonly mark: Habit<'.' | ','>;
  private readonly order: Habit<'dmy' | 'mdy'>;

  constructor(
    { decimalMark, dateOrder }: Habits,
    private readonly delimiter: string,
  ) {
    this.mark = new Habit('decimalMark', decimalMark);
    this.order = new Habit('dateOrder', dateOrder);
  }

  /** How many habits are known. When it grows, ambiguous values are worth another try. */
  get known(): number {
    return Number(this.mark.choice !== undefined) + Number(this.order.choice !== undefined);
  }

  get habits(): Habits {
    return { decimalMark: this.mark.choice, dateOrder: this.order.choice };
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

  /** A date as ISO 8601. */
  date(text: string): string {
    return standardDate(text, this.order);
  }

  /** A time as RFC 3339. */
  timestamp(text: string): string {
    return standardTime(text, this.order);
  }
}

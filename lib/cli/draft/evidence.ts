import { type Habits, Spellings } from '../../formats/csv/spellings';
import { BadRecordError } from '../../schema/errors';
import { valueFromJson } from '../../schema/json-reader';

const DECIMAL_DIGITS = 38;
/** More digits after the point than this are a measurement's, not an amount's. */
const AMOUNT_SCALE = 6;
/** Programs write 2.50 as 2.5, and a column's scale cannot grow once it holds data. */
const CENT_SCALE = 2;
const NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?(e[+-]?\d+)?$/i;
const DAY = String.raw`\d{4}-\d\d-\d\d|\d{4}/\d\d?/\d\d?|\d{1,2}[-/.]\d{1,2}[-/.]\d{4}|\d{1,2}[- ][a-z]{3,9}[- ]\d{4}|[a-z]{3,9} \d{1,2}, \d{4}`;
/** Digits below the microsecond would be cut. */
const CLOCK = String.raw`[T ]\d{1,2}:\d\d(?::\d\d(?:\.\d{1,6}0{0,3})?)?(?: ?[ap]m)?`;
const TIME = new RegExp(String.raw`^(?:${DAY})(?:(${CLOCK}) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$`, 'i');

/** The digits that matter, so that two spellings of one number are equal. */
const significant = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/** What type holds every one of some numbers, spelt as in JSON, with all its digits. */
export class Numbers {
  /** Whether each was a number. */
  fits = true;
  scale = 0;
  private whole = 0;
  private areLongs = true;
  private areDoubles = true;
  private arePlain = true;

  add(text: string): void {
    if (!this.fits) return;
    const [, whole, fraction = '', exponent] = NUMBER.exec(text) ?? [];
    if (whole === undefined) {
      this.arePlain = false;
      this.fits = /^(nan|-?inf(inity)?)$/i.test(text);
      return;
    }
    this.whole = Math.max(this.whole, whole.length);
    this.scale = Math.max(this.scale, fraction.length);
    if (exponent) this.arePlain = false;
    if (whole.length > 18 && !fraction && !exponent)
      this.areLongs &&= whole.length === 19 && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
    if (text.length > 15 || exponent) this.areDoubles &&= survivesDouble(text);
  }

  /** Undefined if only text would keep them. */
  get type(): unknown {
    if (!this.fits || (this.whole === 0 && this.arePlain)) return undefined;
    const { scale, arePlain, areDoubles } = this;
    if (arePlain && scale === 0) return this.areLongs ? 'long' : undefined;
    const places = Math.max(scale, CENT_SCALE);
    const digits = this.whole + places;
    if (arePlain && digits <= DECIMAL_DIGITS && (scale <= AMOUNT_SCALE || !areDoubles))
      return { type: 'bytes', logicalType: 'decimal', precision: digits <= 15 ? 18 : DECIMAL_DIGITS, scale: places };
    return areDoubles ? 'double' : undefined;
  }
}

function survivesDouble(text: string): boolean {
  const value = Number(text);
  return Number.isFinite(value) && significant(String(value)) === significant(text);
}

/** Whether some texts are all dates, or all times, when they are read with one order of day and month. */
export class Times {
  private form?: 'date' | 'local' | 'zoned' | 'other';
  private readonly spellings: Spellings;

  constructor(dateOrder: Habits['dateOrder']) {
    this.spellings = new Spellings({ dateOrder }, ',');
  }

  add(text: string): void {
    if (this.form === 'other') return;
    const [match, clock, zone] = TIME.exec(text) ?? [];
    const form = zone ? 'zoned' : clock ? 'local' : 'date';
    this.form = match && form === (this.form ?? form) && this.exists(text) ? form : 'other';
  }

  get type(): unknown {
    if (this.form === 'date') return { type: 'int', logicalType: 'date' };
    if (this.form === 'local') return { type: 'long', logicalType: 'local-timestamp-micros' };
    return this.form === 'zoned' ? { type: 'long', logicalType: 'timestamp-micros' } : undefined;
  }

  private exists(text: string): boolean {
    try {
      valueFromJson({ kind: 'timestamp' }, this.spellings.timestamp(text));
      return true;
    } catch (error) {
      if (error instanceof BadRecordError) return false;
      throw error;
    }
  }
}

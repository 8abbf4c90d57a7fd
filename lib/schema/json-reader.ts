import type { Column, ColumnType, DecimalType, StringType, Value } from './column';
import { BadRecordError } from './errors';
import { MAX_SECONDS, MIN_SECONDS, parseDecimal } from './scalar-text';
import { dayOf, standardDate, standardTime } from './time-text';

/** What reading met that is no error. */
export interface JsonNotes {
  /** Set by the caller, to take dates and times in every usual spelling. */
  readonly anySpelling?: true;
  unknownFields?: boolean;
  cutNanoseconds?: boolean;
}

/**
 * The inverse of `jsonWriter`, for schemas without a JSON form of their own. A number may also be a string. A missing
 * or null field takes its default. Throws `BadRecordError`.
 */
export function valueFromJson(type: ColumnType, json: unknown, notes: JsonNotes = {}): Value {
  if (json === null || json === undefined) return null;
  const refuse = (wanted: string): never => {
    throw new BadRecordError(`${typeof json === 'number' ? json : JSON.stringify(json).slice(0, 60)} is not ${wanted}`);
  };
  const isObject = typeof json === 'object' && !Array.isArray(json);
  const text = typeof json === 'object' ? '' : String(json);
  const mayRespell = notes.anySpelling && typeof json === 'string';
  switch (type.kind) {
    case 'struct':
      return isObject ? structFromJson(type.fields, json as Record<string, unknown>, notes) : refuse('an object');
    case 'list':
      return Array.isArray(json)
        ? json.map((element) => valueFromJson(type.element, element, notes))
        : refuse('a list');
    case 'map':
      if (!isObject) return refuse('an object');
      return Object.entries(json).map(([key, value]) => [
        valueFromJson(type.key, key),
        valueFromJson(type.value, value, notes),
      ]);
    case 'boolean':
      // An empty struct is stored as true.
      return isObject && Object.keys(json).length === 0
        ? true
        : /^(true|false)$/.test(text)
          ? text === 'true'
          : refuse('true or false');
    case 'int32':
    case 'int64': {
      const bits = type.kind === 'int64' ? 64 : Number(/^i(8|16)$/.exec(type.origin ?? '')?.[1] ?? 32);
      const fits = /^-?\d{1,19}$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
      return fits ? (bits === 64 ? BigInt(text) : Number(text)) : refuse(`a whole number of ${bits} bits`);
    }
    case 'float':
    case 'double':
      if (typeof json === 'number') return json;
      return /^(-?\d+(\.\d+)?(e[+-]?\d+)?|NaN|-?Infinity)$/i.test(text) ? Number(text) : refuse('a number');
    case 'decimal':
      return (
        decimalOf(text, type) ?? refuse(`a decimal of ${type.precision} digits, ${type.scale} of them after the point`)
      );
    case 'string':
      return (
        (type.symbols ? symbolOf(text, type) : typeof json === 'string' ? json : undefined) ??
        refuse(type.symbols ? 'a value of the enum' : 'a string')
      );
    case 'binary':
      return typeof json === 'string' && /^[\w+/-]*={0,2}$/.test(json) ? Buffer.from(json, 'base64') : refuse('base64');
    case 'date':
      return dayOf(text) ?? (mayRespell ? dayOf(standardDate(text)) : undefined) ?? refuse('a date such as 2025-03-04');
    case 'timestamp':
      return (
        microsOf(text, notes) ??
        (mayRespell ? microsOf(standardTime(text), notes) : undefined) ??
        refuse('a time such as 2025-03-04T13:00:00Z')
      );
  }
}

function structFromJson(fields: readonly Column[], json: Record<string, unknown>, notes: JsonNotes): Value {
  let known = 0;
  const values = fields.map((field) => {
    const key = field.hidden
      ? undefined
      : [field.name, ...(field.aliases ?? [])].find((name) => Object.hasOwn(json, name));
    if (key !== undefined) known++;
    try {
      // Null is a value of its own only where the field may be null.
      const given = key === undefined || (json[key] === null && field.zero) ? field.default : json[key];
      if (field.required && !field.hidden && (given ?? null) === null)
        throw new BadRecordError('it is required, and has no value');
      return valueFromJson(field.type, given, notes);
    } catch (error) {
      throw inField(error, field.name);
    }
  });
  if (known < Object.keys(json).length) notes.unknownFields = true;
  return values;
}

const FIELD_PREFIX = 'in ';

/** Puts a field's name before the path in a `BadRecordError`, as it unwinds. Any other error stays as it is. */
export function inField(error: unknown, name: string): unknown {
  if (!(error instanceof BadRecordError)) return error;
  const { message } = error;
  error.message = `${FIELD_PREFIX}${name}${message.startsWith(FIELD_PREFIX) ? `.${message.slice(FIELD_PREFIX.length)}` : `: ${message}`}`;
  return error;
}

function symbolOf(text: string, { symbols = [] }: StringType): string | undefined {
  const isNumber = /^-?\d{1,10}$/.test(text);
  return (
    symbols.find(([number, name]) => name === text || (isNumber && number === Number(text)))?.[1] ??
    (isNumber ? String(Number(text)) : undefined)
  );
}

/** From this exponent on, spreadsheets save a number in a rounded form, which is refused. */
const ROUNDED_EXPONENT = 11;

function withoutExponent(text: string): string {
  const [, sign, whole, fraction = '', exponent] = /^(-?)(\d+)(?:\.(\d+))?e([+-]?\d{1,2})$/i.exec(text) ?? [];
  if (!(Number(exponent) < ROUNDED_EXPONENT)) return text;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point + 1, '0');
  return `${sign}${digits.slice(0, Math.max(1, point))}.${digits.slice(Math.max(1, point))}`;
}

function decimalOf(text: string, { precision, scale }: DecimalType): bigint | undefined {
  const [, whole, fraction = ''] = /^(-?\d{1,40})(?:\.(?=\d)(\d*?)0*)?$/.exec(withoutExponent(text)) ?? [];
  if (whole === undefined || fraction.length > scale) return undefined;
  const value = parseDecimal(`${whole}.${fraction}`, scale);
  return (value < 0n ? -value : value) < 10n ** BigInt(precision) ? value : undefined;
}

function microsOf(text: string, notes: JsonNotes): bigint | undefined {
  const [, date, time, fraction = '', zone] =
    /^(.{10})[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)$/.exec(text) ?? [];
  const seconds = date && dayOf(date) !== undefined ? Date.parse(`${date}T${time}${zone}`) / 1000 : Number.NaN;
  if (!(seconds >= MIN_SECONDS && seconds <= MAX_SECONDS)) return undefined;
  if (/[1-9]/.test(fraction.slice(6))) notes.cutNanoseconds = true;
  return BigInt(seconds) * 1_000_000n + BigInt(fraction.slice(0, 6).padEnd(6, '0'));
}

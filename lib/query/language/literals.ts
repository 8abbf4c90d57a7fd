import { type ScalarType, type StringType, typeName } from '../../schema/column';
import { suggestName } from '../../schema/field-path';
import { floorDivide } from '../../schema/scalar-text';
import { QueryError, quoted } from '../errors';
import type { Scalar } from './predicate';

/** A value as the query gives it. A number stays text until its field's type is known, so that no digit is lost. */
export interface Literal {
  readonly kind: 'number' | 'string' | 'boolean';
  readonly text: string;
}

/** A literal in a column's type. Where the type cannot hold it, `value` is the nearest one below. */
export interface Coerced {
  readonly value: Scalar;
  readonly exact: boolean;
}

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?\s?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const MICROS_PER_DAY = 86_400_000_000n;
/** Past every value of every column, and inside DuckDB's widest decimal. */
const BEYOND = 10n ** 38n - 1n;

/** `place` starts an error's message: the clause and the field. */
export function coerce(literal: Literal, type: ScalarType, place: string): Coerced {
  const { kind, text } = literal;
  const refuse = (wanted: string): never => {
    const given = kind === 'string' ? quoted(text) : text;
    throw new QueryError(`${place} is of type ${typeName(type)}, and ${given} is not. Give ${wanted}.`);
  };
  switch (type.kind) {
    case 'boolean':
      return /^(true|false)$/i.test(text) ? exactly(/^t/i.test(text)) : refuse('true or false');
    case 'int32': {
      const { value, exact } = scaled(text, 0) ?? refuse('a number');
      return { value: Math.max(-(2 ** 32), Math.min(2 ** 32, Number(value))), exact };
    }
    case 'int64':
      return scaled(text, 0) ?? refuse('a number');
    case 'decimal':
      return scaled(text, type.scale) ?? refuse('a number');
    case 'float':
    case 'double': {
      const value = floating(text) ?? refuse("a number, 'NaN', 'Infinity' or '-Infinity'");
      return exactly(type.kind === 'float' ? Math.fround(value) : value);
    }
    case 'timestamp':
      return instant(text) ?? refuse("a time such as '2025-03-04T13:00:00Z'");
    case 'date': {
      const { value, exact } = instant(text) ?? refuse("a date such as '2025-03-04'");
      const days = divide(value, MICROS_PER_DAY);
      return { value: Number(days.value), exact: exact && days.exact };
    }
    case 'binary':
      if (kind !== 'string' || !/^[\w+/-]*={0,2}$/.test(text)) refuse('its bytes in base64, in single quotes');
      return exactly(Buffer.from(text, 'base64'));
    case 'string':
      if (type.symbols && kind !== 'boolean') return exactly(enumText(text, type, place));
      if (/\p{Surrogate}/u.test(text)) refuse('well-formed Unicode text');
      return kind === 'string' ? exactly(text) : refuse('text in single quotes');
  }
}

function exactly(value: Scalar): Coerced {
  return { value, exact: true };
}

interface Whole extends Coerced {
  readonly value: bigint;
}

function divide(value: bigint, by: bigint): Whole {
  return { value: floorDivide(value, by), exact: value % by === 0n };
}

/** The number times ten to the `scale`. */
function scaled(text: string, scale: number): Whole | undefined {
  const parts = text.length <= 400 ? NUMBER.exec(text) : null;
  if (!parts) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = parts;
  const digits = BigInt(whole + fraction) * (sign === '-' ? -1n : 1n);
  const shift = BigInt(Number(exponent) + scale - fraction.length);
  const { value, exact } = shift < 0n ? divide(digits, 10n ** -shift) : divide(digits * 10n ** shift, 1n);
  return { value: value > BEYOND ? BEYOND : value < -BEYOND ? -BEYOND : value, exact };
}

function floating(text: string): number | undefined {
  if (/^nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return (text[0] === '-' ? -1 : 1) * Number.POSITIVE_INFINITY;
  return NUMBER.test(text) ? Number(text) : undefined;
}

/** Microseconds since the epoch. A time with no offset is in UTC. */
function instant(text: string): Whole | undefined {
  const parts = TIME.exec(text);
  if (!parts) return undefined;
  const [, date, time = '00:00', seconds = '00', fraction = '', zone = 'Z'] = parts;
  const local = `${date}T${time}:${seconds}`;
  // Date.parse turns February 30 into a day in March.
  if (new Date(`${local}Z`).toJSON()?.slice(0, 19) !== local) return undefined;
  const offset = zone.length === 1 ? 'Z' : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const milliseconds = Date.parse(local + offset);
  if (Number.isNaN(milliseconds)) return undefined;
  const micros = BigInt(fraction.slice(0, 6).padEnd(6, '0'));
  return { value: BigInt(milliseconds) * 1000n + micros, exact: !/[1-9]/.test(fraction.slice(6)) };
}

function enumText(text: string, { symbols = [], respelled = [] }: StringType, place: string): string {
  if (/^-?\d{1,10}$/.test(text)) return symbols.find(([number]) => number === Number(text))?.[1] ?? `${Number(text)}`;
  const names = symbols.map(([, name]) => name);
  if (names.includes(text) || respelled.some(([, current]) => current === text)) return text;
  throw new QueryError(`${place} has no value ${quoted(text)}. ${suggestName(text, names)}`);
}

import { typeName } from '../../schema/column';
import { MICROS_PER_DAY } from '../../schema/periods';
import { QueryError, quoted } from '../errors';
import { pathName } from './fields';
import { elementsOf, fieldOf, isField, literalOf, requireScalar, type Scope, unsupported } from './operands';
import type { FieldRef } from './predicate';
import { type Expression, operandsOf } from './syntax';
import {
  bucketStep,
  formatStep,
  type Interval,
  isFromEpoch,
  resultTypeOf,
  SAME_TIME,
  type TimeExpression,
  type TimeStep,
  TO_DATE,
  timeOfField,
  truncStep,
  unitStep,
  withStep,
} from './time-expression';

/** What a condition tests: a field, or something computed from one, which passes for a field of the result's type. */
export interface Subject extends FieldRef {
  readonly computed?: TimeOfField;
}

interface TimeOfField {
  readonly field: FieldRef;
  readonly time: TimeExpression;
  readonly isDate: boolean;
}

/** A function of a time and one value. */
interface Call {
  readonly timeAt: 0 | 1;
  readonly step: (argument: string) => TimeStep | undefined;
  readonly takes: string;
}

const TRUNC: Call = { timeAt: 1, step: truncStep, takes: 'minute, hour, day, week, month, quarter or year' };
const PART: Call = { timeAt: 1, step: unitStep, takes: 'year, quarter, month, day, hour or minute' };
const CALLS = new Map<string, Call>([
  ['date_trunc', TRUNC],
  ['datetrunc', TRUNC],
  ['date_part', PART],
  ['datepart', PART],
  ['strftime', { timeAt: 0, step: formatStep, takes: "a format that runs from the year down, such as '%Y-%m-%d'" }],
  ['time_bucket', { timeAt: 1, step: bucketOfText, takes: 'a whole number of one unit, such as INTERVAL 15 MINUTE' }],
]);
const TIME_CASTS = new Set(['DATE', 'TIMESTAMP', 'TIMESTAMP WITH TIME ZONE']);
const INTERVALS = new Map<string, Interval>([
  ['second', { months: 0, micros: 1_000_000n }],
  ['minute', { months: 0, micros: 60_000_000n }],
  ['hour', { months: 0, micros: 3_600_000_000n }],
  ['day', { months: 0, micros: MICROS_PER_DAY }],
  ['week', { months: 0, micros: 7n * MICROS_PER_DAY }],
  ['month', { months: 1, micros: 0n }],
  ['quarter', { months: 3, micros: 0n }],
  ['year', { months: 12, micros: 0n }],
]);
const MAX_CALLS = 8;

/** Whether an operand is a field or computed from one, rather than a value. */
export function isSubject(node: Expression): boolean {
  return isField(node) || ((node.class === 'CAST' || node.class === 'FUNCTION') && operandsOf(node).some(isSubject));
}

/** Where the field is a list, the subject is each of its elements. */
export function subjectOf(node: Expression, scope: Scope): Subject {
  if (isField(node)) return elementsOf(fieldOf(node, scope));
  const computed = timeOf(node, scope, 0);
  const type = resultTypeOf(computed.time);
  const name = `${node.function_name ?? 'CAST'}(${pathName(computed.field.path)})`;
  return { path: [{ name, type }], steps: [], type, computed };
}

function timeOf(node: Expression, scope: Scope, depth: number): TimeOfField {
  if (depth > MAX_CALLS) throw new QueryError(`where: a time may go through ${MAX_CALLS} functions and casts.`);
  if (isField(node)) return fieldTime(node, scope);
  const name = node.function_name?.toLowerCase() ?? '';
  const operands = operandsOf(node);
  const apply = (operand: Expression, step: TimeStep | undefined): TimeOfField => {
    const inner = timeOf(operand, scope, depth + 1);
    const stepped = withStep(inner.time, step);
    // As in SQL, a bucket of hours over a date is a date again.
    const staysDate = inner.isDate && name === 'time_bucket';
    const time = staysDate ? withStep(stepped, TO_DATE) : stepped;
    if (!time) throw new QueryError(`where: ${name || 'a cast'} needs a time, and is given a number or text.`);
    return { field: inner.field, time, isDate: staysDate || step === TO_DATE };
  };
  if (node.class === 'CAST' && TIME_CASTS.has(node.cast_type?.id ?? '')) {
    return apply(operands[0], node.cast_type?.id === 'DATE' ? TO_DATE : SAME_TIME);
  }
  if (operands.length === 1 && isFromEpoch(name)) return fieldTime(operands[0], scope, name);
  const step = name === 'date' ? TO_DATE : unitStep(name);
  if (operands.length === 1 && step) return apply(operands[0], step);

  const call = CALLS.get(name);
  if (!call) throw unsupported(node);
  if (operands.length !== 2) throw new QueryError(`where: ${name} takes two arguments here. For more, use SQL.`);
  const argument = argumentText(operands[1 - call.timeAt], scope);
  const called = call.step(argument);
  if (!called) throw new QueryError(`where: ${name} takes ${call.takes}, not ${quoted(argument)}. For more, use SQL.`);
  return apply(operands[call.timeAt], called);
}

function fieldTime(node: Expression, scope: Scope, fromEpoch?: string): TimeOfField {
  const field = elementsOf(fieldOf(node, scope));
  const type = requireScalar(field);
  const time = timeOfField(type, fromEpoch);
  if (time) return { field, time, isDate: type.kind === 'date' };
  const problem = `where: ${pathName(field.path)} is of type ${typeName(type)}`;
  if (fromEpoch) throw new QueryError(`${problem}, and ${fromEpoch} needs a whole number.`);
  const fix = type.kind.startsWith('int') ? ' Make one of it with to_timestamp, epoch_ms or make_timestamp.' : '';
  throw new QueryError(`${problem}, not a time.${fix}`);
}

/** DuckDB parses `INTERVAL '2 days'` as a cast, and `INTERVAL 2 DAY` as `to_days` of 2 under casts and `trunc`. */
function argumentText(node: Expression, scope: Scope): string {
  const [first] = operandsOf(node);
  const unit = /^to_(\w+)s$/.exec(node.function_name ?? '')?.[1];
  if (first && unit) return `${argumentText(first, scope)} ${unit}`;
  if (first && (node.class === 'CAST' || node.function_name === 'trunc')) return argumentText(first, scope);
  return literalOf(node, scope)?.text ?? 'NULL';
}

function bucketOfText(text: string): TimeStep | undefined {
  const [, count, unit] = /^\s*(\d{1,5})\s*([a-z]+?)s?\s*$/.exec(text.toLowerCase()) ?? [];
  const one = INTERVALS.get(unit);
  return one && bucketStep({ months: one.months * Number(count), micros: one.micros * BigInt(count) });
}

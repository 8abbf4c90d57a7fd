import { type ScalarType, typeName } from '../../schema/column';
import { QueryError } from '../errors';
import { QUERY_SIZE } from '../limits';
import { pathName } from './fields';
import { coerce, type Literal } from './literals';
import {
  comparedField,
  elementsOf,
  fieldOf,
  isField,
  literalOf,
  literalsOf,
  requireScalar,
  type Scope,
  unsupported,
} from './operands';
import type { Condition, FieldRef, Operator, Predicate } from './predicate';
import { type Expression, hasLeadingNot, operandsOf, type Syntax, startOf } from './syntax';
import { isSubject, type Subject, subjectOf } from './time-operands';

const COMPARISONS: Readonly<Record<string, Operator>> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const NEGATED = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const MIRRORED = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;
/** The functions that DuckDB parses LIKE, ILIKE and their NOT and ESCAPE forms into. */
const LIKE = /^(?:(!)?~~(\*)?|(not_)?(i)?like_escape)$/;
const NUMERIC = new Set(['int32', 'int64', 'decimal', 'float', 'double']);
const UNKNOWN: Condition = { kind: 'unknown' };

interface Context extends Scope {
  readonly source: Buffer;
  values: number;
  conditions: number;
}

/** Turns a parsed condition into a predicate on the table's columns, or says what in it is wrong. */
export function toPredicate({ expression, source }: Syntax, scope: Scope): Predicate {
  return predicateOf(expression, { ...scope, source, values: 0, conditions: 0 }, 0);
}

function predicateOf(node: Expression, context: Context, depth: number): Predicate {
  const { whereConditions, whereNesting } = QUERY_SIZE;
  if (++context.conditions > whereConditions || depth > whereNesting) {
    throw new QueryError(
      `where: it may have ${whereConditions} conditions, nested ${whereNesting} deep. Use IN for many values of one field.`,
    );
  }
  const operands = operandsOf(node);
  const [first, second] = operands;
  if (node.class === 'CONJUNCTION') {
    const parts = operands.map((operand) => predicateOf(operand, context, depth + 1));
    return { kind: node.type === 'CONJUNCTION_AND' ? 'and' : 'or', parts };
  }
  if (node.type === 'OPERATOR_NOT') {
    const part = predicateOf(first, context, depth + 1);
    const infix = Number(node.query_location) > startOf(first);
    return infix && part.kind === 'field' ? { ...part, condition: not(part.condition) } : not(part);
  }
  if (Object.hasOwn(COMPARISONS, node.type)) {
    const operator = COMPARISONS[node.type];
    if (!hasLeadingNot(node, context.source)) return comparison(first, operator, second, context);
    return not(comparison(first, NEGATED[operator], second, context));
  }
  if (node.type === 'COMPARE_IN' || node.type === 'COMPARE_NOT_IN') {
    const outside = hasLeadingNot(node, context.source);
    const inside = (node.type === 'COMPARE_NOT_IN') !== outside;
    const predicate = membership(first, operands.slice(1), inside, context);
    return outside ? not(predicate) : predicate;
  }
  // `field IN $list`, without parentheses.
  if (node.function_name === 'contains' && operands.length === 2 && first.class === 'PARAMETER') {
    return membership(second, [first], false, context);
  }
  if (node.type === 'COMPARE_BETWEEN') return between(operands, context);
  if (node.type === 'OPERATOR_IS_NULL' || node.type === 'OPERATOR_IS_NOT_NULL') {
    const negated = node.type === 'OPERATOR_IS_NOT_NULL';
    if (isField(first)) return onField(fieldOf(first, context), { kind: 'null' }, negated);
    if (isSubject(first)) return onField(subjectOf(first, context), { kind: 'null' }, negated);
    const literals = literalsOf(first, context);
    return { kind: 'constant', value: (literals.length === 1 && literals[0] === null) !== negated };
  }
  if (LIKE.test(node.function_name ?? '')) return like(node, context);
  return truthOf(node, context);
}

function not<Part>(part: Part): { kind: 'not'; part: Part } {
  return { kind: 'not', part };
}

function onField({ computed, ...field }: Subject, test: Condition, negated = false): Predicate {
  const condition = negated ? not(test) : test;
  if (!computed) return { kind: 'field', field, condition };
  return { kind: 'field', field: computed.field, condition: { kind: 'time', time: computed.time, condition } };
}

/** A boolean field or value that stands alone. */
function truthOf(node: Expression, context: Context): Predicate {
  if (isField(node)) {
    const field = elementsOf(fieldOf(node, context));
    if (field.type.kind === 'boolean') return onField(field, { kind: 'in', values: [true] });
    throw new QueryError(`where: ${pathName(field.path)} is not a boolean. Compare it with a value.`);
  }
  const literal = literalOf(node, context);
  if (literal && literal.kind !== 'boolean') throw new QueryError('where: a value alone is not a condition.');
  return { kind: 'constant', value: literal && literal.text === 'true' };
}

function comparison(left: Expression, operator: Operator, right: Expression, context: Context): Predicate {
  if (isField(left) && isField(right))
    return twoFields(fieldOf(left, context), operator, comparedField(right, context));
  if (!isSubject(left)) {
    if (isSubject(right)) return comparison(right, MIRRORED[operator], left, context);
    return twoValues(literalOf(left, context), operator, literalOf(right, context));
  }
  const field = subjectOf(left, context);
  if (isSubject(right)) {
    subjectOf(right, context);
    throw new QueryError('where: a computed time can only be compared with a value. For more, use SQL.');
  }
  return onField(field, compareWith(field, operator, literalOf(right, context), context));
}

/** Query builders start with `1 = 1`, and switch parts off with `$mode = 'all'`. */
function twoValues(left: Literal | null, operator: Operator, right: Literal | null): Predicate {
  if (!left || !right) return { kind: 'constant', value: null };
  const plain = [left, right].every(({ kind, text }) => kind !== 'number' || /^(0|-?[1-9]\d*)$/.test(text));
  if (left.kind !== right.kind || !plain || (operator !== '=' && operator !== '<>')) {
    throw new QueryError(`where: ${operator} needs a field on one side.`);
  }
  return { kind: 'constant', value: (left.text === right.text) === (operator === '=') };
}

function twoFields(left: FieldRef, operator: Operator, right: FieldRef): Predicate {
  const names = `${pathName(left.path)} and ${pathName(right.path)}`;
  if ([left, right].some((field) => elementsOf(field).steps.some(({ kind }) => kind === 'each'))) {
    throw new QueryError(`where: ${names} cannot be compared, as one is repeated. Compare it with a value.`);
  }
  const [a, b] = [left, right].map(requireScalar);
  if (a.kind !== b.kind && !(NUMERIC.has(a.kind) && NUMERIC.has(b.kind))) {
    throw new QueryError(`where: ${names} cannot be compared: their types are ${typeName(a)} and ${typeName(b)}.`);
  }
  return { kind: 'fields', operator, left, right };
}

function compareWith(field: FieldRef, operator: Operator, literal: Literal | null, context: Context): Condition {
  if (operator === '=') return oneOf(field, [literal], context);
  if (operator === '<>') return not(oneOf(field, [literal], context));
  const type = typeFor(field, 1, context);
  if (!literal) return UNKNOWN;
  const place = `where: ${pathName(field.path)}`;
  const isEnum = type.kind === 'string' && type.symbols !== undefined;
  if (isEnum && literal.kind === 'number') {
    throw new QueryError(`${place} is an enum, which ${operator} orders by name. List the wanted values with IN.`);
  }
  const { value, exact } = coerce(literal, isEnum ? { kind: 'string' } : type, place);
  // No stored value lies between `value` and the literal: x < 1.5 is x <= 1, and x >= 1.5 is x > 1.
  return { kind: 'compare', operator: exact ? operator : operator[0] === '<' ? '<=' : '>', value };
}

function oneOf(field: FieldRef, literals: readonly (Literal | null)[], context: Context): Condition {
  const type = typeFor(field, literals.length, context);
  const place = `where: ${pathName(field.path)}`;
  const coerced = literals.flatMap((literal) => (literal ? [coerce(literal, type, place)] : []));
  const test: Condition = { kind: 'in', values: coerced.filter(({ exact }) => exact).map(({ value }) => value) };
  return literals.includes(null) ? { kind: 'or', parts: [test, UNKNOWN] } : test;
}

function typeFor(field: FieldRef, values: number, context: Context): ScalarType {
  context.values += values;
  if (context.values > QUERY_SIZE.whereValues) {
    throw new QueryError(`where: it has more than ${QUERY_SIZE.whereValues} values, the limit. Split the query.`);
  }
  return requireScalar(field);
}

function membership(subject: Expression, items: readonly Expression[], negated: boolean, context: Context): Predicate {
  if (!isSubject(subject)) {
    // `'x' IN (tags)`
    const parts = items.map((item) => comparison(subject, '=', item, context));
    return negated ? not({ kind: 'or', parts }) : { kind: 'or', parts };
  }
  const field = subjectOf(subject, context);
  const literals: (Literal | null)[] = [];
  for (const item of items) {
    if (literals.length > QUERY_SIZE.whereValues) break;
    for (const literal of literalsOf(item, context)) literals.push(literal);
  }
  return onField(field, oneOf(field, literals, context), negated);
}

function between([subject, lower, upper]: readonly Expression[], context: Context): Predicate {
  const low = comparison(subject, '>=', lower, context);
  const high = comparison(subject, '<=', upper, context);
  if (!isSubject(subject) || low.kind !== 'field' || high.kind !== 'field') return { kind: 'and', parts: [low, high] };
  // In a list, one and the same element must meet both bounds.
  return onField(low.field, { kind: 'and', parts: [low.condition, high.condition] });
}

function like(node: Expression, context: Context): Predicate {
  const [, bang, star, notWord, i] = LIKE.exec(node.function_name ?? '') ?? [];
  const [subject, ...rest] = operandsOf(node);
  if (rest.length === 0) throw unsupported(node);
  const field = subjectOf(subject, context);
  const place = `where: ${pathName(field.path)}`;
  const type = typeFor(field, 1, context);
  if (type.kind !== 'string') throw new QueryError(`${place} is of type ${typeName(type)}, and LIKE needs text.`);
  const literals = rest.map((operand) => literalOf(operand, context));
  if (literals.includes(null)) return onField(field, UNKNOWN);
  const [pattern, mark] = literals.map((text) => String(coerce(text as Literal, { kind: 'string' }, place).value));
  if (mark !== undefined) {
    const dangling = [...pattern].reduce((open, character) => !open && character === mark, false);
    if (!/^[ -~]$/.test(mark) || dangling) {
      throw new QueryError('where: ESCAPE takes one ASCII character, and the pattern cannot end with it.');
    }
  }
  const test: Condition = { kind: 'like', pattern, escape: mark, ignoreCase: Boolean(star ?? i) };
  return onField(field, test, Boolean(bang ?? notWord));
}

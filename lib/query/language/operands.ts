import { type Column, type ColumnType, isScalar, type ScalarType } from '../../schema/column';
import { suggestName } from '../../schema/field-path';
import { formatDecimal } from '../../schema/scalar-text';
import { QueryError, quoted } from '../errors';
import { fieldNamed, pathName, requireField } from './fields';
import { coerce, type Literal } from './literals';
import type { FieldRef, Step } from './predicate';
import type { Expression } from './syntax';

export type ParamValue = null | boolean | number | bigint | string;
export type Params = Readonly<Record<string, ParamValue | readonly ParamValue[]>>;

/** What the names in an expression refer to. */
export interface Scope {
  readonly columns: readonly Column[];
  readonly params: Params;
}

const OPERATORS = ['=', '<>', '!=', '<', '<=', '>', '>='];
/** Casts that only label a literal, whose meaning its field's type settles anyway. */
const LABELS = new Set(['TIMESTAMP', 'TIMESTAMP WITH TIME ZONE', 'DATE', 'DOUBLE', 'FLOAT']);

export function isField({ type, children }: Expression): boolean {
  if (type === 'STRUCT_EXTRACT' || type === 'ARRAY_EXTRACT') return children !== undefined && isField(children[0]);
  return type === 'COLUMN_REF';
}

/** The field that an expression names. Where that is a list, the reference is to the list itself. */
export function fieldOf(expression: Expression, scope: Scope): FieldRef {
  if (expression.type === 'COLUMN_REF') return resolveField(scope.columns, expression.column_names ?? [], 'where');
  if (!isField(expression)) throw unsupported(expression);
  const [inner, subscript] = expression.children ?? [];
  const above = fieldOf(inner, scope);
  const literal = literalOf(subscript, scope);
  if (expression.type === 'STRUCT_EXTRACT') return descend(scope.columns, above, literal?.text ?? '', 'where');

  const { path, steps, type } = elementsOf(above);
  const name = pathName(path);
  if (type.kind !== 'map') {
    throw new QueryError(`where: ${name} is not a map, so it takes no [key]. Name a list without an index.`);
  }
  const key = literal && coerce(literal, type.key, `where: the key of ${name}`);
  if (!key?.exact) throw new QueryError(`where: ${literal?.text ?? 'NULL'} cannot be a key of ${name}.`);
  return { path, steps: [...steps, { kind: 'key', type: type.key, key: key.value }], type: type.value };
}

/** As `fieldOf`, where a name may be text that lacks its quotes. */
export function comparedField(expression: Expression, scope: Scope): FieldRef {
  const [first, ...rest] = expression.column_names ?? [];
  if (first === undefined || fieldNamed(scope.columns, first)) return fieldOf(expression, scope);
  const text = [first, ...rest].join('.').replaceAll("'", "''");
  const names = scope.columns.map(({ name }) => name);
  throw new QueryError(
    `where: there is no field ${quoted(first)}. ${suggestName(first, names)} Put text in single quotes: ${quoted(`'${text}'`)}.`,
  );
}

export function resolveField(columns: readonly Column[], names: readonly string[], clause: string): FieldRef {
  const row: FieldRef = { path: [], steps: [], type: { kind: 'struct', fields: columns } };
  return names.reduce((above, name) => descend(columns, above, name, clause), row);
}

function descend(columns: readonly Column[], above: FieldRef, name: string, clause: string): FieldRef {
  const { path, steps, type } = elementsOf(above);
  if (type.kind === 'map') {
    throw new QueryError(`${clause}: ${pathName(path)} is a map. Name an entry, as in ${pathName(path)}['key'].`);
  }
  const column = requireField(columns, path, name, clause);
  return { path: [...path, column], steps: [...steps, { kind: 'field', column }], type: column.type };
}

/** The elements of a list; any other field as it is. */
export function elementsOf(field: FieldRef): FieldRef {
  const steps: Step[] = [...field.steps];
  let type: ColumnType = field.type;
  for (; type.kind === 'list'; type = type.element) steps.push({ kind: 'each' });
  return { path: field.path, steps, type };
}

export function requireScalar({ path, type }: FieldRef): ScalarType {
  if (isScalar(type)) return type;
  const name = pathName(path);
  const fix = type.kind === 'struct' ? `${name}.${type.fields[0].name}` : `${name}['key']`;
  throw new QueryError(`where: ${name} holds several values. Compare one of them, such as ${fix}.`);
}

/** The values of an `IN` item: one, or all of a list parameter's. */
export function literalsOf(expression: Expression, scope: Scope): (Literal | null)[] {
  if (expression.class !== 'PARAMETER') return [literalOf(expression, scope)];
  return [paramOf(expression, scope)].flat().map(paramLiteral);
}

/** A constant or a parameter; null for NULL. */
export function literalOf(expression: Expression, scope: Scope): Literal | null {
  const { child, children = [], cast_type: cast } = expression;
  if (expression.class === 'CONSTANT') return constantLiteral(expression);
  if (expression.class === 'PARAMETER') {
    const value = paramOf(expression, scope);
    if (typeof value !== 'object' || value === null) return paramLiteral(value);
    throw new QueryError(`params: $${expression.identifier} is a list, which only IN takes.`);
  }
  if (child && cast?.id === 'BOOLEAN') {
    // This is how TRUE and FALSE are parsed.
    const text = child.value?.value;
    if (text === 't' || text === 'f') return { kind: 'boolean', text: String(text === 't') };
  }
  if (child && cast && LABELS.has(cast.id) && !isField(child)) {
    const literal = literalOf(child, scope);
    return literal && cast.id === 'DATE' ? { ...literal, text: literal.text.slice(0, 10) } : literal;
  }
  if (expression.function_name === '-' && children.length === 1 && !isField(children[0])) {
    const literal = literalOf(children[0], scope);
    return literal && { kind: 'number', text: literal.text[0] === '-' ? literal.text.slice(1) : `-${literal.text}` };
  }
  throw unsupported(expression);
}

function constantLiteral({ value: constant }: Expression): Literal | null {
  if (!constant || constant.is_null) return null;
  const { type, value = '' } = constant;
  if (type.id === 'VARCHAR') return { kind: 'string', text: String(value) };
  if (type.id === 'BOOLEAN') return { kind: 'boolean', text: String(value) };
  const digits = typeof value === 'object' ? (BigInt(value.upper) << 64n) + BigInt(value.lower) : value;
  const scale = type.type_info?.scale;
  return { kind: 'number', text: scale ? formatDecimal(BigInt(digits), scale) : String(digits) };
}

function paramOf({ identifier = '' }: Expression, { params }: Scope): Params[string] {
  if (Object.hasOwn(params, identifier)) return params[identifier];
  const names = Object.keys(params);
  const fix = names.length > 0 ? suggestName(identifier, names) : 'Give one in params.';
  throw new QueryError(`params: there is no value for $${identifier}. ${fix}`);
}

function paramLiteral(value: ParamValue): Literal | null {
  if (value === null) return null;
  const kind = typeof value === 'string' ? 'string' : typeof value === 'boolean' ? 'boolean' : 'number';
  return { kind, text: String(value) };
}

export function unsupported(expression: Expression): QueryError {
  const name = expression.function_name;
  const allowed = 'A condition compares fields with values, using AND, OR, NOT, IN, BETWEEN, LIKE and IS NULL.';
  if (name && /^[<>=!~]+$/.test(name)) {
    return new QueryError(`where: there is no operator ${quoted(name)}. ${suggestName(name, OPERATORS)}`);
  }
  const what = name ? quoted(name) : `this ${expression.class.toLowerCase().replace('column_ref', 'use of a field')}`;
  return new QueryError(`where: ${what} is not supported. ${allowed}`);
}

import type { DuckDBConnection } from '@duckdb/node-api';
import { QueryError } from '../errors';
import type { Params, ParamValue } from '../language/operands';
import { sqlString } from '../scan/sql-text';
import { bind, boundPlan } from './binding';
import { descendants, listOf, type TreeNode } from './json-tree';

/** One use of a parameter. */
interface Slot {
  readonly name: string;
  readonly values: readonly ParamValue[];
  /** What goes before and after the values. */
  readonly brackets: string;
  /** Whether the statement gives it a type itself. */
  readonly isCast: boolean;
}

/** A statement's text, cut at its parameters. They are written in as constants, so that they can prune files. */
export type Template = readonly (string | Slot)[];

/** What may be a parameter, unless it lies in a string, a name or a comment. */
const PARAMETER = /\$([a-z_]\w*)(?![\w$])/gi;
const NUMBER = /^\s*[+-]?(\d+(_\d+)*(\.(\d+(_\d+)*)?)?|\.\d+(_\d+)*)(e[+-]?\d+)?\s*$/i;
const TIME = /^\s*\d{4}-\d\d?-\d\d?[T ]\d\d?:\d\d[\d:.]* ?([+-][\d:]+|[a-z][\w/+-]*)?\s*$/i;
const PADDED_BASE64 = /^[\w+/-]+={1,2}$/;
const MAX_DIGITS = 38;
/** Each takes a binding of the statement to tell its type. */
const MAX_UNCLEAR = 100;
const EXACT_NUMBERS = /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|DECIMAL)$/;
const TIMES = /^(DATE|TIMESTAMP( WITH TIME ZONE|_TZ)?)$/;

/** Each candidate is numbered, and the parser says which are real. */
export async function findParameters(
  sql: string,
  params: Params,
  parse: (sql: string) => Promise<TreeNode>,
): Promise<Template> {
  const nodes = descendants(await parse(sql.replace(PARAMETER, (_, __, offset) => `$at${offset}`)));
  const real = new Set(nodes.flatMap((node) => (node.class === 'PARAMETER' ? node.identifier : [])));
  const cast = new Set(nodes.flatMap((node) => (node.class === 'CAST' ? (node.child as TreeNode).identifier : [])));
  const template: (string | Slot)[] = [];
  let end = 0;
  for (const { 0: text, 1: name, index } of sql.matchAll(PARAMETER)) {
    if (!real.has(`at${index}`)) continue;
    if (!Object.hasOwn(params, name)) throw new QueryError(`sql: params has no value for ${text}.`);
    const values = [params[name]].flat();
    if (values.some((value) => typeof value === 'string' && /\p{Surrogate}/u.test(value)))
      throw new QueryError(`params: ${text} holds half a surrogate pair. Give well-formed Unicode text.`);
    // As in `where`, a list after IN stands for its values.
    const [afterIn, parenthesis] = /\bin\s*(\(\s*)?$/i.exec(sql.slice(Math.max(0, index - 40), index)) ?? [];
    const brackets = afterIn ? (parenthesis ? '  ' : '()') : Array.isArray(params[name]) ? '[]' : '  ';
    template.push(sql.slice(end, index), { name, values, brackets, isCast: cast.has(`at${index}`) });
    end = index + text.length;
  }
  return [...template, sql.slice(end)];
}

/** `writeText` is given each text value, and the place of its parameter in the template. */
export function writeTemplate(
  template: Template,
  writeText: (text: string, place: number) => string = sqlString,
): string {
  const parts = template.map((part, place) => {
    if (typeof part === 'string') return part;
    const literals = part.values.map((value) => {
      if (typeof value === 'string') return part.isCast ? sqlString(value) : writeText(value, place);
      return typeof value === 'number' && !Number.isFinite(value) ? `('${value}'::DOUBLE)` : `(${value})`;
    });
    const [open, close] = part.brackets;
    return ` ${open}${literals.join(', ') || (open === '[' ? '' : 'SELECT NULL WHERE false')}${close} `;
  });
  return parts.join('');
}

/**
 * The statement with no parameter rounded. DuckDB casts text to the type of what stands beside it, which makes 2 of
 * '1.5' and a day of a time. Where its plan has such a cast, the value is written in its own type instead. The tables
 * must exist.
 */
export async function withExactParameters(connection: DuckDBConnection, given: Template): Promise<string> {
  const template = await withNeededNumbers(connection, given);
  const isAtRisk = (text: string): boolean => NUMBER.test(text) || TIME.test(text) || PADDED_BASE64.test(text);
  const plain = writeTemplate(template);
  // Casts ignore trailing spaces, so their number can tell which use of a parameter a constant is.
  const probe = writeTemplate(template, (text, place) => sqlString(isAtRisk(text) ? text + ' '.repeat(place) : text));
  if (probe === plain) return plain;
  const plan = await boundPlan(connection, probe);
  if (!plan) {
    await bind(connection, plain);
    return writeTemplate(template, (text, place) => {
      if (!NUMBER.test(text) || /^[+-]?\d+$/.test(text)) return sqlString(text);
      const name = `$${(template[place] as Slot).name}`;
      throw new QueryError(`sql: the type of ${name} is not clear here. Write ${name}::DOUBLE or ${name}::VARCHAR.`);
    });
  }
  const targets = castTargets(plan);
  const laterTargets = await castsAsColumns(connection, template, plan);
  return writeTemplate(template, (text, place) => {
    const types = [...(targets.get(text + ' '.repeat(place)) ?? []), ...(laterTargets.get(place) ?? [])];
    return exactConstant(text, types, `$${(template[place] as Slot).name}`);
  });
}

/** Text that the statement casts to `types`, written so that it loses nothing. Refused where no type can hold it. */
function exactConstant(text: string, types: readonly string[], name: string): string {
  if (NUMBER.test(text) && types.some((type) => EXACT_NUMBERS.test(type))) {
    if (text.replace(/e.*|\D/gi, '').length <= MAX_DIGITS) return `(${text})`;
    throw new QueryError(`sql: ${name} has more than ${MAX_DIGITS} digits. Round it, or write ${name}::DOUBLE.`);
  }
  if (PADDED_BASE64.test(text) && types.includes('BLOB')) {
    throw new QueryError(`sql: write from_base64(${name}) if it is base64, or encode(${name}) for its own bytes.`);
  }
  const time = TIME.exec(text);
  if (!time || !types.some((type) => TIMES.test(type))) return sqlString(text);
  if (/\.\d{6}0*[1-9]/.test(text)) {
    throw new QueryError(
      `sql: ${name} is finer than a microsecond. Round it, or write ${name}::TIMESTAMPTZ to cut it.`,
    );
  }
  // DuckDB wants the seconds before an offset.
  const constant = sqlString(text.replace(/([T ]\d\d?:\d\d)(?!:)/i, '$1:00'));
  const isCut = types.includes('DATE') || (time[1] && types.includes('TIMESTAMP'));
  return isCut ? `(${constant}::TIMESTAMPTZ)` : constant;
}

/**
 * For parameters that become a column of text, as in `WITH p AS (SELECT $x AS x)`, the types that the column is then
 * cast to. Such a cast leaves the plan when its parameter has a type of its own.
 */
async function castsAsColumns(
  connection: DuckDBConnection,
  template: Template,
  plan: TreeNode,
): Promise<Map<number, string[]>> {
  const found = new Map<number, string[]>();
  const casts = columnCasts(plan);
  if (casts.length === 0) return found;
  const standIns = template.flatMap((part, place): [number, string][] => {
    const texts =
      typeof part === 'string' || part.isCast ? [] : part.values.filter((value) => typeof value === 'string');
    if (texts.some((text) => NUMBER.test(text) && /[.e]/i.test(text))) return [[place, '(0::DOUBLE)']];
    return texts.some((text) => TIME.test(text)) ? [[place, `('epoch'::TIMESTAMPTZ)`]] : [];
  });
  if (standIns.length > MAX_UNCLEAR)
    throw new QueryError('sql: too many parameters have no clear type. Write each as $x::DOUBLE or $x::VARCHAR.');
  const count = (types: readonly string[], type: string): number => types.filter((each) => each === type).length;
  for (const [place, standIn] of standIns) {
    const sql = writeTemplate(template, (text, at) => (at === place ? standIn : sqlString(text)));
    const typed = await boundPlan(connection, sql);
    const left = typed ? columnCasts(typed) : casts;
    found.set(
      place,
      casts.filter((type) => count(left, type) < count(casts, type)),
    );
  }
  return found;
}

/** The exact number or time type of each cast of text that is no constant. */
function columnCasts(plan: TreeNode): string[] {
  const typeOf = (node: TreeNode): string => String((node.return_type as TreeNode | undefined)?.id);
  return descendants(plan)
    .filter((node) => node.expression_class === 'BOUND_CAST')
    .filter(
      ({ child }) =>
        (child as TreeNode).expression_class !== 'BOUND_CONSTANT' && typeOf(child as TreeNode) === 'VARCHAR',
    )
    .map(typeOf)
    .filter((type) => EXACT_NUMBERS.test(type) || TIMES.test(type));
}

/** Text such as '1.5' becomes a number where the statement does not bind with text, as in `id * $factor`. */
async function withNeededNumbers(connection: DuckDBConnection, template: Template): Promise<Template> {
  const isNumbers = (part: string | Slot): boolean =>
    typeof part !== 'string' &&
    !part.isCast &&
    part.values.some((value) => typeof value === 'string') &&
    part.values.every((value) => typeof value !== 'string' || NUMBER.test(value));
  const binds = (each: Template): Promise<boolean> =>
    bind(connection, writeTemplate(each)).then(
      () => true,
      (error) => !/Binder Error/.test(error.message),
    );
  const places = template.flatMap((part, place) => (isNumbers(part) ? place : []));
  if (places.length === 0 || places.length > MAX_UNCLEAR || (await binds(template))) return template;

  const asNumber = (place: number): string => writeTemplate([template[place]], (text) => `(${text})`);
  const asNull = (place: number): string => writeTemplate([template[place]], () => 'NULL');
  // From a form that binds, one parameter after another gets its text back if it can. NULL fits nearly anywhere.
  for (const standIn of [asNumber, asNull]) {
    const chosen = template.map((part, place) => (places.includes(place) ? standIn(place) : part));
    if (!(await binds(chosen))) continue;
    for (const place of places) {
      chosen[place] = template[place];
      if (!(await binds(chosen))) chosen[place] = asNumber(place);
    }
    return chosen;
  }
  return template;
}

/** For each text constant in a plan, alone or in a list, the types that it is cast to. */
function castTargets(plan: TreeNode): Map<unknown, string[]> {
  const targets = new Map<unknown, string[]>();
  for (const node of descendants(plan)) {
    if (node.expression_class !== 'BOUND_CAST') continue;
    const child = node.child as TreeNode;
    const types = descendants(node.return_type as TreeNode).map(({ id }) => String(id));
    for (const constant of child.name === 'list_value' ? listOf(child.children) : [child]) {
      const text = (constant.value as TreeNode | undefined)?.value;
      if (typeof text === 'string') targets.set(text, [...(targets.get(text) ?? []), ...types]);
    }
  }
  return targets;
}

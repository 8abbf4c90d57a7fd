import type { DuckDBConnection } from '@duckdb/node-api';
import { parseExactJson } from '../../schema/exact-json';
import { QueryError } from '../errors';
import { QUERY_SIZE } from '../limits';

/** The parts that Wirelake reads of an expression in DuckDB's parse tree. */
export interface Expression {
  readonly class: string;
  readonly type: string;
  /** A byte offset into the statement, or a string of digits where DuckDB has none. */
  readonly query_location?: number | string;
  readonly children?: readonly Expression[];
  readonly left?: Expression;
  readonly right?: Expression;
  readonly child?: Expression;
  readonly input?: Expression;
  readonly lower?: Expression;
  readonly upper?: Expression;
  readonly column_names?: readonly string[];
  readonly function_name?: string;
  readonly identifier?: string;
  readonly cast_type?: { readonly id: string };
  readonly value?: {
    readonly type: { readonly id: string; readonly type_info?: { readonly scale?: number } };
    readonly is_null: boolean;
    readonly value?: string | number | boolean | { readonly upper: string | number; readonly lower: string | number };
  };
}

export interface Syntax {
  readonly expression: Expression;
  /** The statement that the expression's locations point into, in UTF-8. */
  readonly source: Buffer;
}

interface Parsed {
  readonly error_message?: string;
  readonly position?: string;
  readonly statements?: readonly { readonly node: Readonly<Record<string, unknown>> }[];
}

const PREFIX = 'SELECT 1 WHERE ';
const CLAUSES = new Set(['type', 'select_list', 'from_table', 'where_clause', 'aggregate_handling']);
/** DuckDB replaces these spaces itself outside quotes, and then its locations would not match the text. */
const QUOTED_OR_WIDE_SPACE =
  /\be'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|\$\$.*?\$\$|([\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff])/gis;

/** Parses one condition. The text is a bound value of a parsing function: it is never run. */
export async function parseCondition(connection: DuckDBConnection, where: string): Promise<Syntax> {
  if (where.length > QUERY_SIZE.whereCharacters) {
    throw new QueryError(`where: it is longer than ${QUERY_SIZE.whereCharacters} characters, the limit.`);
  }
  if (/[\0\p{Surrogate}]/u.test(where)) {
    throw new QueryError('where: it holds a NUL or half a surrogate pair. Pass such a value in params.');
  }
  const statement = PREFIX + where.replace(QUOTED_OR_WIDE_SPACE, (text, space) => (space ? ' ' : text));
  const result = await connection.runAndReadAll(
    'SELECT json_serialize_sql($1::VARCHAR, skip_null := true, skip_empty := true)',
    [statement],
  );
  const { statements, error_message, position } = parseExactJson(String(result.value(0, 0))) as Parsed;
  if (!statements) {
    const cause = /^(syntax error|unterminated)/.test(error_message ?? '')
      ? error_message?.split('\n')[0].slice(0, 120)
      : 'it cannot be parsed';
    const place = position ? ` (character ${Number(position) - PREFIX.length + 1})` : '';
    throw new QueryError(
      `where: ${cause}${place}. Text goes in 'single quotes', and a field named like a SQL keyword in "double quotes".`,
    );
  }
  const [{ node }] = statements;
  const plain = node.aggregate_handling === 'STANDARD_HANDLING' && Object.keys(node).every((key) => CLAUSES.has(key));
  if (statements.length > 1 || !plain) {
    throw new QueryError('where: give one condition and nothing after it. Use orderBy and limit to sort and cut rows.');
  }
  return { expression: node.where_clause as Expression, source: Buffer.from(statement) };
}

export function operandsOf({ children = [], left, right, child, input, lower, upper }: Expression): Expression[] {
  return [...children, left, right, child, input, lower, upper].filter((operand) => operand !== undefined);
}

/**
 * Whether an odd number of NOTs stands before the expression's first operand. DuckDB parses `NOT a = 1` and `a <> 1`
 * alike, and so `NOT a LIKE b` and `a NOT LIKE b`. Through a list they differ, and only locations tell them apart.
 */
export function hasLeadingNot(expression: Expression, source: Buffer): boolean {
  const { query_location: start } = expression;
  const end = Math.min(...operandsOf(expression).map(startOf));
  if (typeof start !== 'number' || start >= end) return false;
  const lead = source.toString('utf8', start, Math.min(end, source.length)).replace(/--.*|\/\*[\s\S]*?\*\//g, ' ');
  const words = /^(?:not\b|[\s(])*/i.exec(lead)?.[0] ?? '';
  return (words.match(/not/gi)?.length ?? 0) % 2 === 1;
}

export function startOf(expression: Expression): number {
  const own = typeof expression.query_location === 'number' ? expression.query_location : Number.POSITIVE_INFINITY;
  return operandsOf(expression).reduce((least, operand) => Math.min(least, startOf(operand)), own);
}

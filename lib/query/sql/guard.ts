import type { DuckDBConnection } from '@duckdb/node-api';
import { parseExactJson } from '../../schema/exact-json';
import { suggestName } from '../../schema/field-path';
import { QueryError, quoted } from '../errors';
import type { Params } from '../language/operands';
import { QUERY_SIZE } from '../limits';
import { sqlString } from '../scan/sql-text';
import { FUNCTIONS, TABLE_FUNCTIONS } from './functions';
import { childrenOf, descendants, listOf, type TreeNode } from './json-tree';

/** One SELECT that reads nothing but tables, and calls only allowed functions. */
export interface Statement {
  /** With its parameters written in. */
  readonly sql: string;
  /** In lower case, like `words`. */
  readonly tables: readonly string[];
  /** The names of its common table expressions. */
  readonly ctes: readonly string[];
  /** Every name and string in it. */
  readonly words: ReadonlySet<string>;
}

const SOURCES = new Set(['BASE_TABLE', 'JOIN', 'SUBQUERY', 'EXPRESSION_LIST', 'EMPTY', 'TABLE_FUNCTION', 'PIVOT']);
/** Without parentheses these are still functions. */
const SESSION_WORDS = /^(current_(catalog|role|schema|user)|session_user)$/i;

/** Parses a user's SQL without running any of it, and refuses all but a `Statement`. */
export async function checkStatement(connection: DuckDBConnection, text: string, params: Params): Promise<Statement> {
  const sql = await withParameters(connection, text, params);
  const tree = await parse(connection, sql);
  const found = { tables: new Set<string>(), ctes: new Set<string>() };
  checkNode(tree, new Set(), found);
  const texts = descendants(tree).flatMap((node) => Object.values(node).flat());
  const words = new Set(texts.flatMap((value) => (typeof value === 'string' ? value.toLowerCase() : [])));
  return { sql, tables: [...found.tables], ctes: [...found.ctes], words };
}

async function parse(connection: DuckDBConnection, sql: string): Promise<TreeNode> {
  if (sql.length > QUERY_SIZE.sqlCharacters) {
    throw new QueryError(`sql: it has more than ${QUERY_SIZE.sqlCharacters} characters, the limit.`);
  }
  if (sql.includes('\0')) throw new QueryError('sql: it holds a NUL character. Pass such text as a parameter.');
  const result = await connection.runAndReadAll('SELECT json_serialize_sql($1::VARCHAR, skip_null := true)', [sql]);
  const { statements, error_type, error_message, position } = parseExactJson(String(result.value(0, 0))) as TreeNode;
  if (error_type === 'parser') {
    const place = position === undefined ? '' : ` (character ${Number(position) + 1})`;
    throw new QueryError(`sql: ${String(error_message).split('\n')[0].slice(0, 200)}${place}.`);
  }
  if (listOf(statements).length !== 1) throw new QueryError('sql: give exactly one SELECT. The lake is read-only.');
  return listOf(statements)[0];
}

/** What may be a parameter, unless it lies in a string, a name or a comment. */
const PARAMETER = /\$([a-z_]\w*)(?![\w$])/gi;

/** As constants, parameters can prune files. To find them, each candidate is numbered, and the parser says which are real. */
async function withParameters(connection: DuckDBConnection, sql: string, params: Params): Promise<string> {
  if (!sql.includes('$')) return sql;
  // Mistakes are reported at their places in the text as it was given.
  await parse(connection, sql);
  const numbered = await parse(
    connection,
    sql.replace(PARAMETER, (_, __, offset) => `$at${offset}`),
  );
  const real = new Set(descendants(numbered).flatMap((node) => (node.class === 'PARAMETER' ? node.identifier : [])));
  const literal = (value: Params[string]): string => {
    if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
    return typeof value === 'string' ? sqlString(value) : `(${value})`;
  };
  return sql.replace(PARAMETER, (text, name, offset) => {
    if (!real.has(`at${offset}`)) return text;
    if (!Object.hasOwn(params, name)) throw new QueryError(`sql: params has no value for ${text}.`);
    const value = params[name];
    // As in `where`, a list after IN stands for its values.
    const [afterIn, parenthesis] = /\bin\s*(\(\s*)?$/i.exec(sql.slice(Math.max(0, offset - 40), offset)) ?? [];
    if (!afterIn) return ` ${literal(value)} `;
    const values = [value].flat().map(literal).join(', ') || 'SELECT NULL WHERE false';
    return parenthesis ? ` ${values} ` : ` (${values}) `;
  });
}

interface Found {
  readonly tables: Set<string>;
  readonly ctes: Set<string>;
}

/** `scope` holds the common table expressions that a name may mean here. */
function checkNode(node: TreeNode, outer: ReadonlySet<string>, found: Found): void {
  const scope = new Set(outer);
  if (node.type === 'RECURSIVE_CTE_NODE') {
    // Only the second half can see the expression itself.
    checkNode(node.left as TreeNode, outer, found);
    scope.add(String(node.cte_name).toLowerCase());
  }
  for (const { key, value } of listOf((node.cte_map as TreeNode | undefined)?.map)) {
    checkNode(value as TreeNode, new Set(scope), found);
    scope.add(String(key).toLowerCase());
    found.ctes.add(String(key).toLowerCase());
  }
  if (typeof node.function_name === 'string') checkFunction(node.function_name, FUNCTIONS, '');
  if (node.class === 'COLUMN_REF' && SESSION_WORDS.test(String(node.column_names))) {
    throw new QueryError(
      `sql: ${node.column_names} is not available. For a column of that name, put its table before it.`,
    );
  }
  if (node.class === 'PARAMETER') throw new QueryError('sql: write each parameter as $name.');

  for (const [key, child] of childrenOf(node)) {
    if (key === 'cte_map' || (key === 'left' && node.type === 'RECURSIVE_CTE_NODE')) continue;
    const isSource =
      key === 'from_table' || key === 'source' || (node.type === 'JOIN' && (key === 'left' || key === 'right'));
    if (isSource) checkSource(child, scope, found);
    const isCall = key === 'function' && node.type === 'TABLE_FUNCTION';
    checkNode(isCall ? { ...child, function_name: undefined } : child, scope, found);
  }
}

function checkSource(source: TreeNode, scope: ReadonlySet<string>, { tables }: Found): void {
  if (!SOURCES.has(String(source.type))) {
    throw new QueryError('sql: only SELECT is allowed. To see tables and columns, use /v1/tables or wirelake schema.');
  }
  if (source.type === 'TABLE_FUNCTION')
    checkFunction(String((source.function as TreeNode).function_name), TABLE_FUNCTIONS, ' in FROM');
  if (source.type !== 'BASE_TABLE') return;
  const name = String(source.table_name);
  if (source.schema_name || source.catalog_name || source.at_clause) {
    throw new QueryError(`sql: name a table of the lake by itself, with nothing before ${quoted(name)} and no AT.`);
  }
  if (!scope.has(name.toLowerCase())) tables.add(name.toLowerCase());
}

function checkFunction(name: string, allowed: ReadonlySet<string>, where: string): void {
  if (allowed.has(name.toLowerCase())) return;
  const nearest = /^Did you mean.*/.exec(suggestName(name, [...allowed]))?.[0];
  throw new QueryError(
    `sql: the function ${quoted(name)} is not available${where}. ${nearest ?? "Only the lake's tables can be read."}`,
  );
}

import type { DuckDBConnection } from '@duckdb/node-api';
import { parseExactJson } from '../../schema/exact-json';
import { suggestName } from '../../schema/field-path';
import { QueryError, quoted } from '../errors';
import type { Params } from '../language/operands';
import { QUERY_SIZE } from '../limits';
import { FUNCTIONS, TABLE_FUNCTIONS } from './functions';
import { asSelect, bareText } from './inspect/statement-text';
import { childrenOf, descendants, listOf, type TreeNode } from './json-tree';
import { findParameters, type Template, writeTemplate } from './parameters';

/** One SELECT that reads nothing but tables, and calls only allowed functions. */
export interface Statement {
  /** With its parameters written in. */
  readonly sql: string;
  readonly template: Template;
  readonly tree: TreeNode;
  /** In lower case, like `words`. */
  readonly tables: readonly string[];
  /** Those of `tables` that it names only to DESCRIBE them, and so never reads. */
  readonly described: readonly string[];
  /** The names of its common table expressions. */
  readonly ctes: readonly string[];
  /** Every name and string in it. */
  readonly words: ReadonlySet<string>;
}

const SOURCES = new Set(['BASE_TABLE', 'JOIN', 'SUBQUERY', 'EXPRESSION_LIST', 'EMPTY', 'TABLE_FUNCTION', 'PIVOT']);
/** Without parentheses these are still functions. */
const SESSION_WORDS = /^(current_(catalog|role|schema|user)|session_user)$/i;

/** DuckDB makes several statements of a PIVOT that does not list its values, and has no tree for those. */
export class OpenPivotError extends QueryError {}

class FunctionRefusal extends Error {
  constructor(
    readonly called: string,
    readonly inFrom: boolean,
  ) {
    super(called);
  }
}

/** Parses a user's SQL without running any of it, and refuses all but a `Statement`. */
export async function checkStatement(connection: DuckDBConnection, text: string, params: Params): Promise<Statement> {
  const select = asSelect(text);
  // Mistakes are reported at their places in the text as it was given.
  if (select !== text || text.includes('$')) await parse(connection, text);
  const template = await templateOf(connection, select, params);
  const sql = writeTemplate(template);
  const tree = await parse(connection, sql);
  const found = { tables: new Set<string>(), read: new Set<string>(), ctes: new Set<string>() };
  try {
    checkNode(tree, new Set(), found);
  } catch (error) {
    throw error instanceof FunctionRefusal ? await refusedFunction(connection, error.called, error.inFrom) : error;
  }
  const texts = descendants(tree).flatMap((node) => Object.values(node).flat());
  const words = new Set(texts.flatMap((value) => (typeof value === 'string' ? value.toLowerCase() : [])));
  const tables = [...found.tables];
  const described = tables.filter((name) => !found.read.has(name));
  return { sql, template, tree, tables, described, ctes: [...found.ctes], words };
}

async function parse(connection: DuckDBConnection, sql: string): Promise<TreeNode> {
  if (sql.length > QUERY_SIZE.sqlCharacters) {
    throw new QueryError(`sql: it has more than ${QUERY_SIZE.sqlCharacters} characters, the limit.`);
  }
  if (sql.includes('\0')) throw new QueryError('sql: it holds a NUL character. Pass such text as a parameter.');
  const result = await connection.runAndReadAll('SELECT json_serialize_sql($1::VARCHAR, skip_null := true)', [sql]);
  const { statements, error_type, error_message, position } = parseExactJson(String(result.value(0, 0))) as TreeNode;
  const isOpenPivot = /^PIVOT statements with pivot elements extracted from the data/.test(String(error_message));
  if (error_type === 'parser' && !isOpenPivot) {
    const place = position === undefined ? '' : ` (character ${Number(position) + 1})`;
    throw new QueryError(`sql: ${String(error_message).split('\n')[0].slice(0, 200)}${place}.`);
  }
  if (error_type) throw notSelect(sql);
  const { length } = listOf(statements);
  if (length !== 1) throw new QueryError(`sql: give exactly one SELECT. This text has ${length} statements.`);
  return listOf(statements)[0];
}

/** Why text that parses is not one SELECT. It only words a refusal, so a rough look at the text will do. */
function notSelect(sql: string): QueryError {
  const bare = bareText(sql);
  const first = bare.match(/[A-Z]+/)?.[0] ?? '';
  if (/;\s*[^\s;]/.test(bare)) return new QueryError('sql: give exactly one SELECT. This text has several statements.');
  const writes =
    /^(INSERT|UPDATE|DELETE|MERGE|TRUNCATE|CREATE|ALTER|DROP|COPY)$/.test(first) ||
    (first === 'WITH' && /\)\s*(INSERT|UPDATE|DELETE|MERGE)\b/.test(bare));
  if (!writes && /\bPIVOT(_WIDER)?\b/.test(bare)) {
    return new OpenPivotError(
      "sql: a PIVOT that takes its columns from the data is not available here. List them, as in ON region IN ('eu', 'us').",
    );
  }
  const cause = writes ? 'The lake is read-only.' : `${first} is not available.`;
  return new QueryError(`sql: give exactly one SELECT. ${cause}`);
}

async function templateOf(connection: DuckDBConnection, sql: string, params: Params): Promise<Template> {
  if (!sql.includes('$')) return [sql];
  return findParameters(sql, params, (numbered) => parse(connection, numbered));
}

interface Found {
  readonly tables: Set<string>;
  readonly read: Set<string>;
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
  if (typeof node.function_name === 'string') checkFunction(node.function_name, false);
  if (node.export_state) throw new QueryError('sql: EXPORT_STATE is not available. Leave it out to get the value.');
  if (node.class === 'COLUMN_REF' && SESSION_WORDS.test(String(node.column_names))) {
    throw new QueryError(
      `sql: ${node.column_names} is not available. For a column of that name, put its table before it.`,
    );
  }
  if (node.class === 'PARAMETER') throw new QueryError('sql: write each parameter as $name.');

  const isDescribe = node.type === 'SHOW_REF' && node.show_type !== 'SUMMARY';
  const inner = isDescribe ? { ...found, read: new Set<string>() } : found;
  for (const [key, child] of childrenOf(node)) {
    if (key === 'cte_map' || (key === 'left' && node.type === 'RECURSIVE_CTE_NODE')) continue;
    const isSource =
      key === 'from_table' || key === 'source' || (node.type === 'JOIN' && (key === 'left' || key === 'right'));
    if (isSource) checkSource(child, scope, found);
    const isCall = key === 'function' && node.type === 'TABLE_FUNCTION';
    checkNode(isCall ? { ...child, function_name: undefined } : child, scope, inner);
  }
}

function checkSource(source: TreeNode, scope: ReadonlySet<string>, { tables, read }: Found): void {
  // One without a query would show DuckDB's own catalog or settings.
  const showsQuery = source.type === 'SHOW_REF' && source.query && !source.table_name;
  if (!SOURCES.has(String(source.type)) && !showsQuery) {
    throw new QueryError(
      'sql: this form of SHOW is not available. Write SHOW TABLES by itself, or DESCRIBE or SUMMARIZE before a table or a SELECT.',
    );
  }
  if (source.type === 'TABLE_FUNCTION') checkFunction(String((source.function as TreeNode).function_name), true);
  if (source.type !== 'BASE_TABLE') return;
  const name = String(source.table_name);
  if (source.schema_name || source.catalog_name || source.at_clause) {
    throw new QueryError(`sql: name a table of the lake by itself, with nothing before ${quoted(name)} and no AT.`);
  }
  if (scope.has(name.toLowerCase())) return;
  tables.add(name.toLowerCase());
  read.add(name.toLowerCase());
}

function checkFunction(name: string, inFrom: boolean): void {
  if (!(inFrom ? TABLE_FUNCTIONS : FUNCTIONS).has(name.toLowerCase())) throw new FunctionRefusal(name, inFrom);
}

async function refusedFunction(connection: DuckDBConnection, name: string, inFrom: boolean): Promise<QueryError> {
  const refusal = (cause: string): QueryError =>
    new QueryError(`sql: the function ${quoted(name)} is not available${cause}`.trim());
  const lower = name.toLowerCase();
  if (inFrom) {
    return refusal(` in FROM. Only the lake's tables can be read, and ${[...TABLE_FUNCTIONS].join(', ')}.`);
  }
  if (TABLE_FUNCTIONS.has(lower)) return refusal(' here. It gives a table, so put it in FROM.');
  if (/^(list_|array_)?aggr(egate)?$/.test(lower)) {
    return refusal(': it calls another function by name. Use list_sum, list_max and the like.');
  }
  const known = await connection.runAndReadAll('FROM duckdb_functions() WHERE lower(function_name) = $1', [lower]);
  if (known.currentRowCount > 0) return refusal(": it works on files, settings or the engine's state, not on values.");
  const nearest = /^Did you mean.*/.exec(suggestName(name, [...FUNCTIONS]))?.[0] ?? '';
  return refusal(`: there is none of that name. ${nearest}`);
}

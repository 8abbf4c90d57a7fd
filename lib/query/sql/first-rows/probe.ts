import type { DuckDBConnection } from '@duckdb/node-api';
import { POSITION_COLUMN } from '../../scan/logical-view';
import { descendants, listOf, type TreeNode } from '../json-tree';

/*
 * A probe is the part of a statement up to its innermost LIMIT, with each row's position as one more column. So DuckDB
 * itself says which rows come first, whatever the filter and the keys are. The position is added last to each select
 * list and left out of each star, so that no name, ordinal or star means anything else than before.
 */

export interface Probe {
  readonly limited: string;
  /** Without its LIMIT and OFFSET. */
  readonly unlimited: string;
}

export const POSITION_NAME = POSITION_COLUMN.slice(1, -1);
/** Two runs of these differ. */
const VOLATILE = ['random', 'uuid', 'gen_random_uuid', 'uuidv4', 'uuidv7'];

const isLimit = ({ type }: TreeNode): boolean => type === 'LIMIT_MODIFIER';
const lower = (name: unknown): string => String(name ?? '').toLowerCase();

/** Undefined unless the statement is a chain of SELECTs on one table, one of which has a LIMIT. */
export async function probeOf(connection: DuckDBConnection, sql: string): Promise<Probe | undefined> {
  if (!/\b(limit|fetch)\b/i.test(sql) || lower(sql).includes(POSITION_NAME)) return undefined;
  const parsed = await parse(connection, sql);
  const nodes = descendants(parsed);
  if (nodes.some((node) => node.class === 'SUBQUERY' || VOLATILE.includes(lower(node.function_name)))) return undefined;

  const chain = chainOf(listOf(parsed.statements)[0]?.node as TreeNode | undefined, []);
  const start = chain?.findLastIndex((select) => listOf(select.modifiers).some(isLimit)) ?? -1;
  const selects = chain?.slice(start) ?? [];
  if (start < 0 || selects.some(seesWholeRows)) return undefined;
  // DuckDB does not write every statement back as it was: 1e0 becomes a decimal.
  if (meaningOf(await parse(connection, await write(connection, parsed))) !== meaningOf(parsed)) return undefined;

  const node = selects.reduceRight<TreeNode | undefined>((inner, select) => withPosition(select, inner), undefined);
  const textOf = (select: TreeNode | undefined): Promise<string> =>
    write(connection, { ...parsed, statements: [{ node: select }] });
  const modifiers = listOf(node?.modifiers).filter((modifier) => !isLimit(modifier));
  return { limited: await textOf(node), unlimited: await textOf({ ...node, modifiers }) };
}

/** A SELECT and those that it reads from, down to a table. A common table expression becomes a subquery. */
function chainOf(select: TreeNode | undefined, outer: readonly TreeNode[]): TreeNode[] | undefined {
  if (select?.type !== 'SELECT_NODE') return undefined;
  const ctes = [...outer, ...listOf((select.cte_map as TreeNode).map)];
  const from = select.from_table as TreeNode;
  const above = (source: TreeNode, scope: readonly TreeNode[]): TreeNode[] | undefined => {
    const inner = chainOf((source.subquery as TreeNode).node as TreeNode, scope);
    return inner && [{ ...select, from_table: source }, ...inner];
  };
  if (from.type === 'SUBQUERY') return above(from, ctes);
  if (from.type !== 'BASE_TABLE') return undefined;
  const index = ctes.findLastIndex(({ key }) => lower(key) === lower(from.table_name));
  if (index < 0) return [select];

  const { query, aliases } = ctes[index].value as TreeNode;
  const names = [...listOf(from.column_name_alias), ...listOf(aliases).slice(listOf(from.column_name_alias).length)];
  const alias = from.alias || from.table_name;
  const source = { type: 'SUBQUERY', alias, sample: from.sample, subquery: query, column_name_alias: names };
  return above(source, ctes.slice(0, index));
}

function sourceName({ from_table }: TreeNode): string {
  const { alias, table_name } = from_table as TreeNode;
  return lower(alias || table_name || 'unnamed_subquery');
}

/** Whether a SELECT could notice one more column in its source. */
function seesWholeRows(select: TreeNode): boolean {
  const stars = listOf(select.select_list).filter((item) => item.class === 'STAR' && !item.columns);
  return descendants({ ...select, from_table: null, cte_map: null }).some((node) => {
    if (node.class === 'STAR') return !stars.includes(node);
    return node.class === 'COLUMN_REF' && lower(listOf(node.column_names).at(-1)) === sourceName(select);
  });
}

function withPosition(select: TreeNode, inner: TreeNode | undefined): TreeNode {
  const items = listOf(select.select_list).map((item) => {
    const isOfSource = item.class === 'STAR' && ['', sourceName(select)].includes(lower(item.relation_name));
    return isOfSource ? { ...item, exclude_list: [...listOf(item.exclude_list), POSITION_NAME] } : item;
  });
  const position = { class: 'COLUMN_REF', type: 'COLUMN_REF', column_names: [POSITION_NAME] };
  const from = select.from_table as TreeNode;
  return {
    ...select,
    cte_map: { map: [] },
    select_list: [...items, position],
    from_table: inner ? { ...from, subquery: { node: inner } } : from,
  };
}

/** Numbers travel as marked text, since JavaScript would round some, and write 1.0 as 1. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?Infinity|NaN|-?\d[\d.eE+-]*)/g;
const MARKED_NUMBER = /(?<=[:,[])"\\u0000([\w.+-]+)"/g;

async function parse(connection: DuckDBConnection, sql: string): Promise<TreeNode> {
  const result = await connection.runAndReadAll('SELECT json_serialize_sql($1::VARCHAR)', [sql]);
  const json = String(result.value(0, 0)) || '{}';
  return JSON.parse(json.replace(STRING_OR_NUMBER, (token, number) => (number ? `"\\u0000${number}"` : token)));
}

/** Empty if DuckDB cannot write it. */
async function write(connection: DuckDBConnection, tree: TreeNode): Promise<string> {
  const json = JSON.stringify(tree).replace(MARKED_NUMBER, '$1');
  const result = await connection.runAndReadAll('SELECT json_deserialize_sql($1::VARCHAR)', [json]).catch(() => {});
  return String(result?.value(0, 0) ?? '');
}

function meaningOf(tree: TreeNode): string {
  return JSON.stringify(tree, (key, value) => (key === 'query_location' ? undefined : value));
}

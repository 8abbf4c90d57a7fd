import { checkColumns } from '../config/check-columns';
import { layOut } from '../config/layout';
import type { RollupSettings } from '../config/rollup-config';
import { withEngine } from '../query/scan/engine';
import { identifier, member, sqlString, sqlValue } from '../query/scan/sql-text';
import { listOf, type TreeNode } from '../query/sql/json-tree';
import { describeSql } from '../query/sql/run-sql';
import { leavesOf } from '../schema/column';
import { ConfigError, WirelakeError } from '../schema/errors';
import { parseExactJson } from '../schema/exact-json';
import type { PartitionField, TableShape, TimeGrain } from '../schema/table-schema';
import { followTime } from './follow-time';
import { storedTimes } from './local-times';
import type { Follows } from './time-values';
import { volatilePart } from './volatile';

/** A rollup's SQL, bound to the schemas of its sources. */
export interface RollupPlan {
  readonly shape: TableShape;
  /** What lets its result change while its sources do not. */
  readonly volatile?: string;
  /** Set if it is partitioned by time. */
  readonly time?: {
    readonly partition: PartitionField & { readonly grain: TimeGrain };
    /** For each source, how the partitioned column follows it. */
    readonly follows: ReadonlyMap<string, Follows>;
  };
}

export async function planRollup(
  name: string,
  settings: RollupSettings,
  find: Parameters<typeof describeSql>[0],
): Promise<RollupPlan> {
  try {
    const { columns, statement, shown } = await describeSql(find, settings.sql);
    const query = await parseTree(statement.sql);
    const fields = storedTimes(columns, query, shown);
    const odd = leavesOf(fields)
      .flatMap(({ columns }) => columns)
      .find((column) => !/^[A-Za-z]\w*$/.test(column.name));
    if (odd)
      throw new ConfigError(
        `A column is named ${JSON.stringify(odd.name)}. Give it a name of letters, digits and underscores with AS.`,
      );
    if (statement.tables.includes(name)) throw new ConfigError('It reads itself.');
    checkColumns(fields);
    const shape = {
      source: { language: 'sql', content: settings.sql, message: name },
      ...layOut({ fields, exactTimestamps: new Set() }, settings),
    } as const;
    if (shape.columns.some(({ hidden }) => hidden === 'system'))
      throw new ConfigError('A rollup has no _uploaded_at. Use a column of its result.');
    if (fields.every((field) => shape.partitionBy.some(({ column }) => column === field.name)))
      throw new ConfigError('Every column is a partition column. Leave one out of partitionBy.');

    const plan = { shape, volatile: volatilePart(query) };
    const partition = shape.partitionBy.find(
      (field): field is PartitionField & { grain: TimeGrain } => field.grain !== undefined && !field.unit,
    );
    if (partition?.source.length !== 1) return plan;
    const follows = new Map(
      statement.tables.map((table) => [table, followTime(query, partition.source[0], table, shown)]),
    );
    return { ...plan, time: { partition, follows } };
  } catch (error) {
    throw error instanceof WirelakeError ? new ConfigError(`Rollup "${name}": ${error.message}`) : error;
  }
}

export const pathSql = ([first, ...rest]: readonly string[]): string => rest.reduce(member, identifier(first));

export const instantSql = (micros: bigint): string => sqlValue(micros, { kind: 'timestamp' });

/** The rows of a rollup that meet `where`: partition by partition, and in the order of `sortBy` within each. */
export function rollupSql({ source, partitionBy, sortBy }: TableShape, where: string): string {
  const partitions = partitionBy.map(({ source: path, grain, unit }) =>
    grain && !unit ? `date_trunc(${sqlString(grain)}, ${pathSql(path)})` : pathSql(path),
  );
  const order = [...partitions, ...sortBy.map(pathSql)].join(', ');
  return `SELECT * FROM (\n${source.content.replace(/;\s*$/, '')}\n) WHERE ${where}${order && ` ORDER BY ${order}`}`;
}

async function parseTree(sql: string): Promise<TreeNode> {
  const result = await withEngine({}, async ({ connection }) =>
    (await connection.runAndReadAll('SELECT json_serialize_sql($1::VARCHAR, skip_null := true)', [sql])).value(0, 0),
  );
  return listOf((parseExactJson(String(result)) as TreeNode).statements)[0].node as TreeNode;
}

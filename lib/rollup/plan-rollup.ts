import { checkColumns } from '../config/check-columns';
import { layOut } from '../config/layout';
import type { RollupSettings } from '../config/rollup-config';
import type { Condition, FieldRef, Predicate } from '../query/language/predicate';
import { identifier, member, sqlString, sqlValue } from '../query/scan/sql-text';
import { describeSql } from '../query/sql/run-sql';
import { leavesOf } from '../schema/column';
import { ConfigError, WirelakeError } from '../schema/errors';
import { COMMON_START, GRAINS, type Grain, periodOf } from '../schema/periods';
import type { PartitionField, TableShape, TimeGrain } from '../schema/table-schema';

/** A rollup's SQL, bound to the schemas of its sources. */
export interface RollupPlan {
  readonly shape: TableShape;
  /** Whether its result can change while its sources do not. */
  readonly readsClock: boolean;
  /** Set if it is partitioned by time. */
  readonly time?: {
    readonly partition: PartitionField & { readonly grain: TimeGrain };
    /** The sources of which a row can affect only the result rows of its own period. */
    readonly follows: ReadonlyMap<string, SourceTime>;
  };
}

export interface SourceTime {
  readonly field: FieldRef;
  readonly microsPerUnit: bigint;
  /** What a source row's time is cut down to in the result. */
  readonly grain: Grain;
}

const CLOCK_WORDS =
  'now today ago age current_date current_timestamp current_time get_current_timestamp localtimestamp random uuid'.split(
    ' ',
  );

export async function planRollup(
  name: string,
  settings: RollupSettings,
  find: Parameters<typeof describeSql>[0],
): Promise<RollupPlan> {
  try {
    const { columns: fields, statement } = await describeSql(find, settings.sql);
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

    const plan = { shape, readsClock: CLOCK_WORDS.some((word) => statement.words.has(word)) };
    const partition = shape.partitionBy.find(
      (field): field is PartitionField & { grain: TimeGrain } => field.grain !== undefined && !field.unit,
    );
    const probe = partition ? `${pathSql(partition.source)} = ${instantSql(COMMON_START)}` : 'true';
    const { scans } = await describeSql(find, rollupSql(shape, probe));
    const follows = new Map(
      [...scans].flatMap(([table, { predicate }]) => timeFollowed(predicate).map((time) => [table, time] as const)),
    );
    return partition ? { ...plan, time: { partition, follows } } : plan;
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

/**
 * Asked for the result at one instant, DuckDB pushes that filter through the query as far as is valid. Where it reaches
 * every scan of a table as exactly one period of a field, the result for a period depends on no other row of that table.
 * A window over all time, a LIMIT or a shifted time stops the filter, and the rollup is then computed whole.
 */
function timeFollowed(predicate: Predicate): SourceTime[] {
  const [first = [], ...others] = ('parts' in predicate ? predicate.parts : []).map(periodsIn);
  const key = ({ field, microsPerUnit, grain }: SourceTime): string =>
    `${field.path.map(({ name }) => name)} ${microsPerUnit} ${grain}`;
  return first.filter((time) => others.every((times) => times.some((other) => key(other) === key(time)))).slice(0, 1);
}

function conjuncts<Part extends Predicate | Condition>(logic: Part): Part[] {
  return logic.kind === 'and' ? (logic.parts as Part[]).flatMap(conjuncts) : [logic];
}

function periodsIn(scan: Predicate): SourceTime[] {
  const tests = conjuncts(scan).flatMap((test) =>
    test.kind === 'field' ? conjuncts(test.condition).map((condition) => ({ ...test, condition })) : [],
  );
  return tests.flatMap(({ field, condition }) => {
    const from =
      condition.kind === 'in' && condition.values.length === 1
        ? condition.values[0]
        : condition.kind === 'compare' && condition.operator === '>=' && condition.value;
    const isCount = typeof from === 'bigint' || (typeof from === 'number' && Number.isInteger(from));
    if (!isCount || from <= 0 || COMMON_START % BigInt(from) !== 0n) return [];
    const microsPerUnit = COMMON_START / BigInt(from);
    if (![1n, 1000n, 1_000_000n, 86_400_000_000n].includes(microsPerUnit)) return [];
    if (condition.kind === 'in') return [{ field, microsPerUnit, grain: 'minute' }];
    const ends = tests.flatMap(({ field: other, condition: end }) =>
      other.path.at(-1) === field.path.at(-1) && end.kind === 'compare' && end.operator === '<'
        ? [BigInt(end.value as bigint | number) * microsPerUnit]
        : [],
    );
    const grain = GRAINS.find((each) => ends.includes(periodOf(each, COMMON_START).end));
    return grain ? [{ field, microsPerUnit, grain }] : [];
  });
}

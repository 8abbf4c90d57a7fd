import { type Bound, type Bounds, chunkBounds, compareBounds } from '../parquet/bounds';
import type { RowGroup } from '../parquet/footer';
import { type Column, type Leaf, leavesOf, RAW_COLUMN, type ScalarType, SOURCE_COLUMN } from '../schema/column';
import {
  floorDivide,
  formatDate,
  formatDecimal,
  MAX_SECONDS,
  MIN_SECONDS,
  MS_PER_DAY,
  parseDate,
  parseDecimal,
} from '../schema/scalar-text';
import type { TableShape } from '../schema/table-schema';
import type { DataFile } from './data-file';
import { promisedBounds } from './other-statistics';

/** Delta's own default: statistics on every column of a wide table would outweigh the rest of the log. */
const INDEXED_LEAVES = 32;
const MAX_STRING_BOUND_BYTES = 128;

/**
 * A file's `stats` for the Delta log, from its footer. They cover the first leaves outside lists and maps, the sort
 * fields, the sources of partitions, `_source` and `_raw`.
 */
export function writeStatistics(shape: TableShape, rowGroups: readonly RowGroup[]): string {
  const keys = [...shape.sortBy, ...shape.partitionBy.map(({ source }) => source), [SOURCE_COLUMN], [RAW_COLUMN]];
  const wanted = new Set(keys.map((path) => path.join('\0')));
  const positions = new Map(rowGroups[0].chunks.map(({ path }, index) => [path.join('\0'), index]));
  const [minValues, maxValues, nullCount]: JsonTree[] = [new Map(), new Map(), new Map()];

  let indexed = 0;
  for (const { columns, parquetPath, type, repeated } of leavesOf(shape.columns)) {
    const position = positions.get(parquetPath.join('\0'));
    if (repeated || position === undefined) continue;
    if (++indexed > INDEXED_LEAVES && !wanted.has(columns.map(({ name }) => name).join('\0'))) continue;

    const chunks = rowGroups.map((group) => group.chunks[position]);
    if (chunks.some(({ nulls }) => nulls === undefined)) continue;
    setPath(nullCount, parquetPath, String(chunks.reduce((sum, { nulls = 0 }) => sum + nulls, 0)));

    const bounds = chunks.filter(({ nulls, values }) => nulls !== values).map((chunk) => chunkBounds(chunk, type));
    if (bounds.length === 0 || bounds.some(({ min }) => min === undefined)) continue;
    const ends = bounds.flatMap(({ min, max }) => [min, max] as Bound[]).sort(compareBounds);
    const min = boundJson(ends[0], type, 0n);
    const max = boundJson(ends[ends.length - 1], type, 999n);
    if (min === undefined || max === undefined) continue;
    setPath(minValues, parquetPath, min);
    setPath(maxValues, parquetPath, max);
  }

  const numRecords = String(rowGroups.reduce((sum, { rows }) => sum + rows, 0));
  return treeJson(new Map(Object.entries({ numRecords, minValues, maxValues, nullCount })));
}

/** Timestamps are milliseconds in the log: `roundUp` microseconds keep a maximum an upper bound. */
function boundJson(bound: Bound, type: ScalarType, roundUp: bigint): string | undefined {
  const inYears = (ms: number): boolean => ms >= MIN_SECONDS * 1000 && ms < (MAX_SECONDS + 1) * 1000;
  switch (type.kind) {
    case 'boolean':
    case 'binary':
      return undefined;
    case 'string': {
      const bytes = Buffer.from(bound as Uint8Array);
      const text = bytes.toString();
      return bytes.length <= MAX_STRING_BOUND_BYTES && bytes.equals(Buffer.from(text))
        ? JSON.stringify(text)
        : undefined;
    }
    case 'date':
      return inYears((bound as number) * MS_PER_DAY) ? `"${formatDate(bound as number)}"` : undefined;
    case 'timestamp': {
      const ms = Number(floorDivide((bound as bigint) + roundUp, 1000n));
      return inYears(ms) ? `"${new Date(ms).toISOString()}"` : undefined;
    }
    case 'decimal':
      return formatDecimal(bound as bigint, type.scale);
    case 'float':
    case 'double':
      if (Object.is(bound, -0)) return '-0.0';
      return Number.isFinite(bound) ? String(bound) : undefined;
    default:
      return String(bound);
  }
}

type JsonTree = Map<string, JsonTree | string>;

function setPath(tree: JsonTree, [name, ...rest]: readonly string[], json: string): void {
  if (rest.length === 0) {
    tree.set(name, json);
    return;
  }
  if (!tree.has(name)) tree.set(name, new Map());
  setPath(tree.get(name) as JsonTree, rest, json);
}

function treeJson(tree: JsonTree | string): string {
  if (typeof tree === 'string') return tree;
  return `{${[...tree].map(([name, child]) => `${JSON.stringify(name)}:${treeJson(child)}`).join(',')}}`;
}

/** A file's row count, without parsing the rest of its statistics. Other engines may leave it out. */
export function rowCount(stats: string): number | undefined {
  const first = /^\{"numRecords":(\d+)[,}]/.exec(stats)?.[1];
  const count = first === undefined ? parseStatistics(stats)?.numRecords : Number(first);
  return Number.isSafeInteger(count) && (count as number) >= 0 ? (count as number) : undefined;
}

/** Whether a file's statistics show that it lacks a leaf outside lists and maps: they had room for it, and omit it. */
export function lacksLeaf({ stats, foreign, foreignStats }: DataFile, parquetPath: readonly string[]): boolean {
  const counts = foreign || foreignStats ? undefined : parseStatistics(stats)?.nullCount;
  const leavesIn = (tree: unknown): number =>
    tree && typeof tree === 'object' ? Object.values(tree).reduce((sum: number, each) => sum + leavesIn(each), 0) : 1;
  return counts !== undefined && leavesIn(counts) < INDEXED_LEAVES && getPath(counts, parquetPath) === undefined;
}

/** Statistics are optional, so those that are not JSON count as none. */
function parseStatistics(stats: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(stats);
  } catch {
    return undefined;
  }
}

/**
 * Makes a look-up of one leaf's bounds in `DataFile.stats` of a table with these columns. Where they do not cover the
 * leaf its bounds are empty: the file may lack the leaf, or hold anything in it.
 */
export function statisticsReader(
  columns: readonly Column[],
  { parquetPath, type }: Pick<Leaf, 'parquetPath' | 'type'>,
): (file: Pick<DataFile, 'stats' | 'foreignStats'>) => Bounds {
  const name = parquetPath[parquetPath.length - 1];
  const others = leavesOf(columns).filter((leaf) => leaf.parquetPath.join('\0') !== parquetPath.join('\0'));
  const isUnique =
    /^\w+$/.test(name) &&
    ![['numRecords', ...SECTIONS], parquetPath.slice(0, -1), ...others.map((leaf) => leaf.parquetPath)].some((path) =>
      path.includes(name),
    );
  const key = `"${name}":`;
  return ({ stats, foreignStats }) => {
    if (foreignStats) return promisedBounds(parseValues(stats, parquetPath), type);
    const [min, max, nulls] = isUnique ? scanValues(stats, key) : parseValues(stats, parquetPath);
    const count = nulls === undefined ? undefined : Number(nulls);
    if (min === undefined || max === undefined) return { nulls: count };
    return { min: parseBound(min, type), max: parseBound(max, type), nulls: count };
  };
}

const SECTIONS = ['minValues', 'maxValues', 'nullCount'];
const VALUE = /"(?:[^"\\]|\\.)*"|[^,}]+/y;

type StatisticValues = readonly (string | number | undefined)[];

/**
 * Many times quicker than parsing. A name that nothing else in the table has occurs in all three sections, in order,
 * or in the last alone, or not at all. Inside a string its opening quote would follow a backslash.
 */
function scanValues(stats: string, key: string): StatisticValues {
  const values: string[] = [];
  for (let at = stats.indexOf(key); at >= 0; at = stats.indexOf(key, at + key.length)) {
    if (stats[at - 1] === '\\') continue;
    VALUE.lastIndex = at + key.length;
    const text = VALUE.exec(stats)?.[0] ?? '';
    values.push(text[0] === '"' ? JSON.parse(text) : text);
  }
  return values.length === SECTIONS.length
    ? values
    : [undefined, undefined, values.length === 1 ? values[0] : undefined];
}

function parseValues(stats: string, path: readonly string[]): StatisticValues {
  // Numbers that a double might not hold are read as text.
  const exact = /:-?[\d.]{16}/.test(stats)
    ? stats.replace(/("(?:[^"\\]|\\.)*")|-?\d[\d.eE+-]{15,}/g, (token, quoted) => quoted ?? `"${token}"`)
    : stats;
  const sections = parseStatistics(exact);
  return SECTIONS.map((section) => getPath(sections?.[section], path));
}

function getPath(tree: unknown, path: readonly string[]): string | number | undefined {
  let node = tree;
  for (const name of path) {
    if (typeof node !== 'object' || node === null || !Object.hasOwn(node, name)) return undefined;
    node = (node as Record<string, unknown>)[name];
  }
  return typeof node === 'string' || typeof node === 'number' ? node : undefined;
}

function parseBound(value: string | number, type: ScalarType): Bound {
  switch (type.kind) {
    case 'string':
      return Buffer.from(String(value));
    case 'int64':
      return BigInt(value);
    case 'decimal':
      return parseDecimal(typeof value === 'number' ? value.toFixed(type.scale) : value, type.scale);
    case 'date':
      return parseDate(String(value));
    case 'timestamp':
      return BigInt(Date.parse(String(value))) * 1000n;
    default:
      return Number(value);
  }
}

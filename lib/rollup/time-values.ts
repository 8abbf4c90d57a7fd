import { fieldNamed } from '../query/language/fields';
import { listOf, type TreeNode } from '../query/sql/json-tree';
import type { Column, ColumnType } from '../schema/column';
import { GRAINS, type Grain } from '../schema/periods';

/** How a value is computed from one field of a source's row. It is null where the field is, and never falls as that rises. */
export interface SourceTime {
  readonly path: readonly Column[];
  readonly microsPerUnit: bigint;
  /** In order. Each cuts the time down to the start of its period, or if `within` to some instant in between. */
  readonly cuts: readonly Cut[];
}

interface Cut {
  readonly grain: Grain;
  readonly within?: boolean;
}

/** The ways in which a value follows a source (see `follow-time.ts`), or why it does not. */
export type Follows = readonly SourceTime[] | string;

/** What is certain of an expression. */
export interface Traced {
  readonly follows: Follows;
  /** Dates and timestamps are both `time`: in UTC, a date is its first instant. */
  readonly type?: ColumnType | 'time';
  /** The column that it is computed from, then each step. So it is a function of any value whose steps begin its own. */
  readonly steps: readonly unknown[];
}

export const untraced = (why: string): Traced => ({ follows: why, steps: [Symbol()] });

export const COMPUTED = 'its time is not a plain time field of that table, or one cut down to a period in UTC';

/** A field of a source, below the struct `above`. */
export function tracedField(above: Traced, column: Column): Traced {
  const { kind } = column.type;
  return {
    type: kind === 'timestamp' || kind === 'date' ? 'time' : column.type,
    steps: [...above.steps, column],
    follows: mapped(above.follows, ({ path }) => ({
      path: [...path, column],
      microsPerUnit: kind === 'date' ? 86_400_000_000n : 1n,
      cuts: [],
    })),
  };
}

export function tracedMember(struct: Traced, name: string): Traced {
  const { type } = struct;
  const field = typeof type === 'object' && type.kind === 'struct' && fieldNamed(type.fields, name);
  return field ? tracedField(struct, field) : lostFrom(struct);
}

const EPOCH_UNITS = new Map([
  ['to_timestamp', 1_000_000n],
  ['epoch_ms', 1000n],
  ['make_timestamp_ms', 1000n],
  ['make_timestamp', 1n],
]);

/** Only the expressions listed here keep a trace. Arithmetic, zones, CASE and aggregates are not among them. */
export function trace(node: TreeNode, column: (names: readonly string[]) => Traced): Traced {
  if (node.class === 'COLUMN_REF') return column(node.column_names as string[]);
  if (node.class === 'CAST') {
    const [value, { id }] = [trace(node.child as TreeNode, column), node.cast_type as TreeNode];
    if (id === 'DATE') return cut(value, { grain: 'day' });
    if (id !== 'TIMESTAMP' && id !== 'TIMESTAMP WITH TIME ZONE') return untraced(COMPUTED);
    return value.type === 'time' ? value : { ...lostFrom(value), type: 'time' };
  }
  const name = node.class === 'FUNCTION' && !node.schema ? String(node.function_name) : String(node.type);
  const [first, second, ...more] = listOf(node.children);
  if (!first || more.length > 0) return untraced(COMPUTED);
  if (!second) {
    const value = trace(first, column);
    if (name === 'date') return cut(value, { grain: 'day' });
    const microsPerUnit = EPOCH_UNITS.get(name);
    const isCount = typeof value.type === 'object' && (value.type.kind === 'int64' || value.type.kind === 'int32');
    if (!microsPerUnit || !isCount) return untraced(COMPUTED);
    const follows = mapped(value.follows, (time) => ({ ...time, microsPerUnit }));
    return { type: 'time', steps: [...value.steps, name], follows };
  }
  if (/^(struct|array)_extract$/i.test(name) && typeof constant(second) === 'string')
    return tracedMember(trace(first, column), String(constant(second)));
  const width = /^date_?trunc$/.test(name) ? `1 ${constant(first)}` : name === 'time_bucket' && intervalText(first);
  const bucket = width && bucketOf(width);
  return bucket ? cut(trace(second, column), bucket, bucket.within ? width : undefined) : untraced(COMPUTED);
}

function cut(value: Traced, by: Cut, step: string = by.grain): Traced {
  if (value.type !== 'time') return { ...lostFrom(value), type: 'time' };
  const follows = mapped(value.follows, (time) => ({ ...time, cuts: [...time.cuts, by] }));
  return { type: 'time', steps: [...value.steps, step], follows };
}

const lostFrom = ({ follows }: Traced): Traced => untraced(typeof follows === 'string' ? follows : COMPUTED);

const mapped = (follows: Follows, change: (time: SourceTime) => SourceTime): Follows =>
  typeof follows === 'string' ? follows : follows.map(change);

/** A text or a whole number. The tree holds a decimal without its point. */
function constant(node: TreeNode): unknown {
  const { type, value } = (node.class === 'CONSTANT' ? node.value : {}) as { type?: TreeNode; value?: unknown };
  return type?.id === 'VARCHAR' || type?.id === 'INTEGER' ? value : undefined;
}

/** The parser spells `INTERVAL 5 MINUTE` as `to_minutes(trunc(5::DOUBLE)::BIGINT)`. */
function intervalText(node: TreeNode): string {
  const castTo = String((node.cast_type as TreeNode | undefined)?.id);
  if (/^(INTERVAL|DOUBLE|BIGINT|INTEGER)$/.test(castTo)) return intervalText(node.child as TreeNode);
  const [argument, ...more] = listOf(node.children);
  if (!argument || more.length > 0) return String(constant(node));
  if (node.function_name === 'trunc') return intervalText(argument);
  return `${intervalText(argument)} ${/^to_(\w+)$/.exec(String(node.function_name))?.[1]}`;
}

const SECONDS: Readonly<Record<string, number>> = { second: 1, minute: 60, hour: 3600 };

/** Buckets are counted from a midnight, so one whose width divides an hour or a day lies within it. */
function bucketOf(width: string): Cut | undefined {
  const [, count, unit] = /^(\d+) ([a-z]+?)s?$/.exec(width.toLowerCase()) ?? [];
  const grain = GRAINS.find((each) => each === unit);
  if (grain && count === '1') return { grain };
  const seconds = Number(count) * SECONDS[unit];
  if (3600 % seconds === 0) return { grain: 'hour', within: true };
  return 86_400 % seconds === 0 ? { grain: 'day', within: true } : undefined;
}

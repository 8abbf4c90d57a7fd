import type { DataFile } from '../../delta/data-file';
import { lacksLeaf } from '../../delta/statistics';
import type { Bound } from '../../parquet/bounds';
import { absentValue } from '../../schema/absent-value';
import { type Column, physicalName, type ScalarType } from '../../schema/column';
import type { FieldPath } from '../language/fields';
import { fileBounds } from '../plan/file-bounds';
import { compareValues } from '../plan/outcomes';

export type Side = 'min' | 'max';

/** A scalar field outside lists and maps, and what a statement does with it besides counting its values. */
export interface LeafUse {
  readonly path: FieldPath;
  readonly type: ScalarType;
  readonly sides: Set<Side>;
  /** By a condition, or into groups. */
  isFiltered: boolean;
}

/** A file's least or greatest value lies from `bound` to `reached`. `isExact` says that it is `bound` itself. */
export interface Extreme {
  readonly bound: Bound;
  readonly reached: Bound;
  readonly isExact: boolean;
}

/** What the log says for certain of a field, as it reads today, in one file. */
export interface LeafFacts {
  /** How many rows have a value. */
  readonly values: number;
  /** Both are given if the use needs them and there are values. */
  readonly min?: Extreme;
  readonly max?: Extreme;
  /** Another engine's statistics may rule a file out, but never stand in for it. */
  readonly isForeign?: boolean;
}

/** A string is cut to 64 bytes, less a character that would be split. */
const SHORTEST_CUT_BYTES = 61;
/** The log has times in whole milliseconds. */
const ROUNDED_MICROS = 999n;

/** Makes a look-up that gives undefined for a file whose statistics do not say enough for this use. */
export function leafFacts(
  columns: readonly Column[],
  { path, type, sides, isFiltered }: LeafUse,
): (file: DataFile, rows: number) => LeafFacts | undefined {
  const hasZero = absentValue(path[path.length - 1]) !== null;
  const isOnlyCounted = sides.size === 0 && !isFiltered;
  if (isOnlyCounted && hasZero && path.length === 1) return (_, rows) => ({ values: rows });

  const isRespelled = type.kind === 'string' && Boolean(type.respelled?.length);
  const parquetPath = path.map(physicalName);
  const boundsOf = fileBounds(columns, { parquetPath, type });
  return (file, rows) => {
    const { min, max, nulls } = boundsOf(file);
    if (nulls === undefined) return !hasZero && lacksLeaf(file, parquetPath) ? { values: 0 } : undefined;
    if (hasZero && nulls > 0) return undefined;
    const [values, isForeign] = [rows - nulls, file.foreign || file.foreignStats];
    if (isOnlyCounted || values === 0) return { values, isForeign };
    if (min === undefined || max === undefined || isRespelled) return undefined;
    if (isForeign) return { values, isForeign, min: near(min, max), max: near(max, min) };
    const extremes = extremesOf(min, max, type);
    // A cut string may fail a filter that the file's partition value shows every row to pass.
    return isFiltered && type.kind === 'string' && !extremes.min.isExact ? undefined : { values, ...extremes };
  };
}

const exact = (bound: Bound): Extreme => ({ bound, reached: bound, isExact: true });
const near = (bound: Bound, reached: Bound): Extreme => ({ bound, reached, isExact: false });

function extremesOf(min: Bound, max: Bound, type: ScalarType): Record<Side, Extreme> {
  switch (type.kind) {
    case 'float':
    case 'double':
      // A zero bound has the sign that Parquet asks for, whichever the value has.
      return { min: min === 0 ? near(min, min) : exact(min), max: max === 0 ? near(max, max) : exact(max) };
    case 'string': {
      if (compareValues(min, max) === 0) return { min: exact(min), max: exact(max) };
      const text = Buffer.from(max as Uint8Array).toString();
      // A cut maximum has its last character raised, and can have any length: characters that cannot be raised are dropped.
      const isName = type.symbols?.every(([, name]) => name.length < SHORTEST_CUT_BYTES);
      return {
        min: (min as Uint8Array).length < SHORTEST_CUT_BYTES ? exact(min) : near(min, max),
        max: isName ? exact(max) : near(max, Buffer.from(text.replace(/.$/su, ''))),
      };
    }
    case 'timestamp':
      if (min === max) return { min: exact(min), max: exact(max) };
      return { min: near(min, (min as bigint) + ROUNDED_MICROS), max: near(max, (max as bigint) - ROUNDED_MICROS) };
    default:
      return { min: exact(min), max: exact(max) };
  }
}

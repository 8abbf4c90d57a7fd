import type { DataFile } from '../../../delta/data-file';
import { parsePartitionValue } from '../../../delta/partition-values';
import { type Bound, type Bounds, chunkBounds } from '../../../parquet/bounds';
import type { RowGroup } from '../../../parquet/footer';
import { physicalName } from '../../../schema/column';
import type { TableShape } from '../../../schema/table-schema';
import { ALWAYS, type Condition, type Predicate, type Scalar } from '../../language/predicate';
import type { SortKey } from '../../language/query';
import { fileBounds } from '../../plan/file-bounds';
import { compareValues, toBound } from '../../plan/outcomes';
import { parquetPathOf } from '../../plan/prune';

/** The first key of an order. */
export interface LeadingKey extends SortKey {
  readonly nullsFirst: boolean;
  /** Whether anything decides between rows that tie on it. */
  readonly breaksTies: boolean;
}

/** Where the rows of a file or row group seem to lie in the order. It decides when they are read, never whether. */
export interface Span {
  readonly best: Bound | null;
  readonly worst: Bound | null;
}

/** Negative if `a` comes first. */
export function compareKeys(key: LeadingKey, a: Bound | null, b: Bound | null): number {
  if (a === null || b === null) return (Number(a === null) - Number(b === null)) * (key.nullsFirst ? -1 : 1);
  return compareValues(a, b) * (key.descending ? -1 : 1);
}

/** Gives the span of a file, or of one of its row groups, if there are statistics for it. */
export function spanReader(shape: TableShape, key: LeadingKey): (file: DataFile, group?: RowGroup) => Span | undefined {
  const { field, type, descending, nullsFirst } = key;
  const [top] = field.path;
  if (shape.partitionBy.some(({ column }) => column === top.name)) {
    return ({ partitionValues }) => {
      const value = parsePartitionValue(partitionValues[physicalName(top)] ?? null, type);
      const bound = value === null ? null : toBound(value as Scalar);
      return { best: bound, worst: bound };
    };
  }
  const spanOf = ({ min, max, nulls }: Bounds, rows: number): Span | undefined => {
    if (nulls === rows) return { best: null, worst: null };
    if (min === undefined || max === undefined) return undefined;
    const [best, worst] = descending ? [max, min] : [min, max];
    if (!nulls) return { best, worst };
    return nullsFirst ? { best: null, worst } : { best, worst: null };
  };
  const parquetPath = parquetPathOf(field);
  const boundsOf = fileBounds(shape.columns, { parquetPath, type });
  const leaf = JSON.stringify(parquetPath);
  return (file, group) => {
    if (!group) {
      const bounds = boundsOf(file);
      return spanOf(bounds, bounds.rows);
    }
    const chunk = group.chunks.find(({ path }) => JSON.stringify(path) === leaf);
    return chunk && spanOf(chunkBounds(chunk, type), chunk.values);
  };
}

/** The rows that could take the place of one whose key is `last`. */
export function rivalsOf(key: LeadingKey, last: Scalar | null): Predicate {
  const { field, descending, nullsFirst, breaksTies } = key;
  const where = (condition: Condition): Predicate => ({ kind: 'field', field, condition });
  const isNull: Condition = { kind: 'null' };
  if (last === null) {
    if (nullsFirst) return breaksTies ? where(isNull) : { kind: 'constant', value: false };
    return breaksTies ? ALWAYS : where({ kind: 'not', part: isNull });
  }
  const side = descending ? '>' : '<';
  const earlier: Condition = { kind: 'compare', operator: breaksTies ? `${side}=` : side, value: last };
  return where(nullsFirst ? { kind: 'or', parts: [earlier, isNull] } : earlier);
}

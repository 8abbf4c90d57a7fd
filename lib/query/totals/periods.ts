import type { DataFile } from '../../delta/data-file';
import type { Bound } from '../../parquet/bounds';
import type { TableShape } from '../../schema/table-schema';
import type { Condition, FieldRef, Scalar } from '../language/predicate';
import type { TimeExpression } from '../language/time-expression';
import { TRUE } from '../plan/outcomes';
import { type Pruner, pruner } from '../plan/prune';
import { timeRange } from '../plan/time-range';

/** A group that is computed from a time, such as `started_at::DATE`. */
export interface Period {
  readonly field: FieldRef;
  readonly time: TimeExpression;
}

/** Makes a look-up of the period that all rows of a file lie in, if any, given the least time that it may hold. */
export function periodOfFile(
  shape: TableShape,
  { field, time }: Period,
): (file: DataFile, least: Bound) => string | undefined {
  const judges = new Map<string, Pruner>();
  return (file, least) => {
    const [start] = timeRange(time, least, least) ?? [];
    if (start === undefined) return undefined;
    const name = String(start);
    const values = [(time.format ? name : start) as Scalar];
    const condition: Condition = { kind: 'time', time, condition: { kind: 'in', values } };
    const judge = judges.get(name) ?? pruner(shape, { kind: 'field', field, condition });
    judges.set(name, judge);
    return judge(file) === TRUE ? name : undefined;
  };
}

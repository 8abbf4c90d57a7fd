import type { DataFile } from '../../delta/data-file';
import { grainRange, parsePartitionValue } from '../../delta/partition-values';
import { type Bounds, chunkBounds } from '../../parquet/bounds';
import type { RowGroup } from '../../parquet/footer';
import { absentValue } from '../../schema/absent-value';
import { type Column, isScalar, physicalName, type ScalarType } from '../../schema/column';
import type { PartitionField, TableShape } from '../../schema/table-schema';
import { pathName } from '../language/fields';
import {
  type Condition,
  type FieldRef,
  fieldsIn,
  isSingular,
  type Predicate,
  type RowTest,
  type Scalar,
} from '../language/predicate';
import { fileBounds } from './file-bounds';
import { ANY, FALSE, type Judge, judgeCondition, judgeLogic, type Outcomes, TRUE, toBound, UNKNOWN } from './outcomes';

/** What a predicate may answer on the rows of a file, or of one of its row groups. Without `TRUE`, skip them. */
export type Pruner = (file: DataFile, group?: RowGroup) => Outcomes;

/**
 * Judges a predicate by partition values, the log's statistics and a footer's. Each source gives every answer that it
 * cannot rule out, so the rows can only give an answer that all of them allow.
 */
export function pruner(shape: TableShape, predicate: Predicate): Pruner {
  return judgeLogic<RowTest, DataFile, RowGroup>(partitionsFirst(shape, predicate), (test) => {
    if (test.kind === 'constant') return () => (test.value === null ? UNKNOWN : test.value ? TRUE : FALSE);
    if (test.kind === 'fields' || !isScalar(test.field.type)) return () => ANY;
    return fieldPruner(shape, test.field, test.field.type, test.condition);
  });
}

/** A file that its partition rules out then never has its statistics parsed. */
function partitionsFirst(shape: TableShape, predicate: Predicate): Predicate {
  if (predicate.kind !== 'and') return predicate;
  const rank = (part: Predicate): number =>
    fieldsIn(part).some((field) => partitionsOn(shape, field).length > 0) ? 0 : 1;
  const parts = predicate.parts.map((part) => partitionsFirst(shape, part));
  return { kind: 'and', parts: parts.sort((a, b) => rank(a) - rank(b)) };
}

/** The partition columns that are a field, or come from it. */
function partitionsOn({ partitionBy }: TableShape, { path }: FieldRef): PartitionField[] {
  const name = pathName(path);
  return partitionBy.filter(({ column, source }) => column === name || source.join('.') === name);
}

/** The Parquet leaf that holds a scalar field. */
export function parquetPathOf({ steps }: FieldRef): string[] {
  return steps.flatMap((step) => {
    if (step.kind === 'field') return [physicalName(step.column)];
    return step.kind === 'each' ? ['list', 'element'] : ['key_value', 'value'];
  });
}

function fieldPruner(shape: TableShape, field: FieldRef, type: ScalarType, condition: Condition): Pruner {
  const stored = storedJudge(field, type, judgeCondition(condition));
  const name = pathName(field.path);
  const byPartition = partitionsOn(shape, field).map((partition) =>
    partitionPruner(shape, partition, partition.column === name, type, stored),
  );
  if (shape.partitionBy.some(({ column }) => column === name)) return intersect(byPartition);

  const parquetPath = parquetPathOf(field);
  const ofGroup = ({ chunks }: RowGroup): Outcomes => {
    const chunk = chunks.find(
      ({ path }) => path.length === parquetPath.length && path.every((part, index) => part === parquetPath[index]),
    );
    return chunk ? stored(chunkBounds(chunk, type), chunk.values) : stored({ nulls: 1 }, 1);
  };
  if (!isSingular(field)) {
    // Bounds cover every element or entry, and say nothing of a list that is empty or a key that a map lacks.
    const missing = judgeCondition(condition)() | FALSE | UNKNOWN;
    return (_, group) => (group ? ofGroup(group) | missing : ANY);
  }
  const boundsOf = fileBounds(shape.columns, { parquetPath, type });
  const byStatistics: Pruner = (file, group) => {
    if (group) return ofGroup(group);
    const bounds = boundsOf(file);
    return stored(bounds, bounds.rows);
  };
  return intersect([...byPartition, byStatistics]);
}

function intersect(pruners: readonly Pruner[]): Pruner {
  if (pruners.length === 1) return pruners[0];
  return (file, group) => {
    let outcomes = ANY;
    for (const each of pruners) {
      outcomes &= each(file, group);
      if (outcomes === TRUE || outcomes === FALSE) break;
    }
    return outcomes;
  };
}

type StoredJudge = (bounds: Bounds, count: number) => Outcomes;

/** Judges `count` stored values, some of which read as others: a null as a zero value, old enum text as the current. */
function storedJudge({ steps }: FieldRef, type: ScalarType, judge: Judge): StoredJudge {
  const at = (value: Scalar): Outcomes => judge(toBound(value), toBound(value));
  const last = steps[steps.length - 1];
  const zero = last.kind === 'field' ? (absentValue(last.column) as Scalar | null) : null;
  const ofNull = zero === null ? judge() : at(zero) | (steps.length > 1 ? judge() : 0);
  const respelled = (type.kind === 'string' ? (type.respelled ?? []) : []).map(([text, current]) => ({
    within: judgeCondition({ kind: 'in', values: [text] }),
    outcomes: at(current),
  }));
  return ({ min, max, nulls }, count) => {
    if (nulls === count) return ofNull;
    if (min === undefined) return ANY;
    let outcomes = judge(min, max) | (nulls === 0 ? 0 : ofNull);
    for (const each of respelled) if (each.within(min, max) & TRUE) outcomes |= each.outcomes;
    return outcomes;
  };
}

/** `direct` says that the field is the partition column, rather than the source of one. */
function partitionPruner(
  shape: TableShape,
  partition: PartitionField,
  direct: boolean,
  type: ScalarType,
  stored: StoredJudge,
): Pruner {
  const key = physicalName(shape.columns.find(({ name }) => name === partition.column) as Column);
  const judgeText = (text: string | null): Outcomes => {
    if (partition.grain && !direct) {
      // A null period also holds the times outside the years 1 to 9999.
      return text === null ? ANY : stored({ ...grainRange(partition, text, type), nulls: 0 }, 1);
    }
    const value = parsePartitionValue(text, type) as Scalar | null;
    return stored(value === null ? { nulls: 1 } : { min: toBound(value), max: toBound(value), nulls: 0 }, 1);
  };
  const judged = new Map<string | null, Outcomes>();
  // Files of one partition tend to follow one another.
  let last: { text: string | null; outcomes: Outcomes } | undefined;
  return ({ partitionValues, foreign }) => {
    // Other engines do not know that the column is derived, and leave it as it was when they change its source.
    if (foreign && !direct) return ANY;
    const text = partitionValues[key];
    if (text === undefined) return ANY;
    if (last?.text !== text) {
      last = { text, outcomes: judged.get(text) ?? judgeText(text) };
      judged.set(text, last.outcomes);
    }
    return last.outcomes;
  };
}

import type { DataFile } from '../../delta/data-file';
import type { LiveFile } from '../../delta/log-actions';
import { rowCount } from '../../delta/statistics';
import type { Bound } from '../../parquet/bounds';
import { type Column, physicalName } from '../../schema/column';
import type { TableShape } from '../../schema/table-schema';
import { pathName } from '../language/fields';
import type { Predicate } from '../language/predicate';
import { compareValues, TRUE } from '../plan/outcomes';
import { pruner } from '../plan/prune';
import { type LeafFacts, type LeafUse, leafFacts, type Side } from './leaf-facts';
import { type Period, periodOfFile } from './periods';

/** All that a statement takes from a table, where that is only counts, extremes and groups. */
export interface Totals {
  /** The partition columns that it uses, in any way. */
  readonly keys: readonly Column[];
  readonly leaves: readonly LeafUse[];
  readonly periods: readonly Period[];
  /** Whether it matters how many rows there are. */
  readonly counts: boolean;
  /** Holds for at least the rows that the filters on `leaves` turn away. */
  readonly rejected: Predicate;
}

/** The files with the same keys and periods that need not be read, added up. */
export interface Sum {
  /** Any one of them. */
  readonly file: DataFile;
  rows: number;
  /** `low` and `high` pass the filters. Each is the true extreme, or else no extreme of the statement's answer. */
  readonly leaves: { values: number; low?: Bound; high?: Bound }[];
}

export interface Summed {
  readonly sums: readonly Sum[];
  readonly toRead: readonly LiveFile[];
}

interface Judged {
  readonly file: DataFile;
  readonly rows: number;
  readonly facts: readonly (LeafFacts | undefined)[];
  /** Whether every row passes the filters on leaves, and the log says enough of each leaf. */
  readonly isKnown: boolean;
}

/** Parts the files that may match `predicate` into those that the log answers for and those that must be read. */
export function sumFiles(shape: TableShape, files: readonly LiveFile[], predicate: Predicate, totals: Totals): Summed {
  const [mayPass, mayFail] = [pruner(shape, predicate), pruner(shape, totals.rejected)];
  const readers = totals.leaves.map((leaf) => leafFacts(shape.columns, leaf));
  const keyOf = groupKey(shape, totals);
  const groups = new Map<string, Judged[]>();
  const toRead = new Set<DataFile>();
  for (const file of files) {
    const rows = rowCount(file.stats);
    if (rows === 0 || !(mayPass(file) & TRUE)) continue;
    const facts = rows === undefined ? [] : readers.map((read) => read(file, rows));
    const key = keyOf(file, facts);
    if (rows === undefined || key === undefined) {
      toRead.add(file);
      continue;
    }
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push({ file, rows, facts, isKnown: !facts.includes(undefined) && !(mayFail(file) & TRUE) });
  }

  const sums = [...groups.values()].flatMap((group) => {
    const known = group.filter(({ isKnown }) => isKnown);
    const contests = totals.leaves.flatMap(({ sides }, at) => [...sides].map((side) => contest(known, at, side)));
    const isSummed = (each: Judged): boolean =>
      each.isKnown && !each.facts.some((facts) => facts?.isForeign) && contests.every((one) => one.isSettled(each));
    const mayWin = (each: Judged): boolean => contests.some((one) => !one.isBeaten(each));
    const summed = group.filter(isSummed);
    // Once the group is certain to have a row, a file can only add to a count or an extreme.
    const needsAll = totals.counts || (summed.length === 0 && !known.some(mayWin));
    for (const each of group) if (!isSummed(each) && (needsAll || mayWin(each))) toRead.add(each.file);
    return summed.length > 0 ? [sumOf(summed)] : [];
  });
  return { sums, toRead: files.filter((file) => toRead.has(file)) };
}

/** Names the one group that a file's rows lie in. Undefined if there may be several. */
function groupKey(
  shape: TableShape,
  { keys, leaves, periods }: Totals,
): (file: DataFile, facts: Judged['facts']) => string | undefined {
  const names = keys.map(physicalName);
  const lookUps = periods.map((period) => ({
    at: leaves.findIndex(({ path }) => pathName(path) === pathName(period.field.path)),
    periodOf: periodOfFile(shape, period),
  }));
  return (file, facts) => {
    const within = lookUps.map(({ at, periodOf }) => {
      const leaf = facts[at];
      return leaf?.values === 0 ? null : leaf?.min && periodOf(file, leaf.min.bound);
    });
    if (within.includes(undefined)) return undefined;
    return JSON.stringify([within, names.map((name) => file.partitionValues[name])]);
  };
}

const isBeyond = (side: Side, a: Bound, b: Bound): boolean => compareValues(a, b) * (side === 'min' ? -1 : 1) > 0;

function furthest(side: Side, a: Bound | undefined, b: Bound | undefined): Bound | undefined {
  return a === undefined || (b !== undefined && isBeyond(side, b, a)) ? b : a;
}

/** Which files cannot hold one extreme of a group, as another is certain to go further; and which need no read for it. */
function contest(
  known: readonly Judged[],
  at: number,
  side: Side,
): Record<'isBeaten' | 'isSettled', (file: Judged) => boolean> {
  let best: Bound | undefined;
  for (const { facts } of known) best = furthest(side, best, facts[at]?.[side]?.reached);
  const isBeaten = ({ facts }: Judged): boolean => {
    const bound = facts[at]?.[side]?.bound;
    return facts[at]?.values === 0 || (best !== undefined && bound !== undefined && isBeyond(side, best, bound));
  };
  return { isBeaten, isSettled: (file) => isBeaten(file) || file.facts[at]?.[side]?.isExact === true };
}

function sumOf(files: readonly Judged[]): Sum {
  const sum: Sum = { file: files[0].file, rows: 0, leaves: files[0].facts.map(() => ({ values: 0 })) };
  for (const { rows, facts } of files) {
    sum.rows += rows;
    for (const [at, leaf] of sum.leaves.entries()) {
      const { values, min, max } = facts[at] as LeafFacts;
      leaf.values += values;
      leaf.low = furthest('min', leaf.low, min?.bound);
      // A maximum that was rounded up may lie in the next partition, and so fail a filter.
      leaf.high = furthest('max', leaf.high, (max?.isExact ? max : min)?.bound);
    }
  }
  return sum;
}

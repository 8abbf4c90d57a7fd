import type { Bound } from '../../parquet/bounds';
import type { Condition, Logic, Scalar, Test } from '../language/predicate';
import type { TimeExpression } from '../language/time-expression';
import { timeRange } from './time-range';

/** The answers that a condition may give on some set of rows, as bits. One too many costs a read; one too few, rows. */
export type Outcomes = number;

export const TRUE = 1;
export const FALSE = 2;
export const UNKNOWN = 4;
export const ANY = TRUE | FALSE | UNKNOWN;

/** Judges values that are not null and lie from `min` to `max`; with no bounds, it judges a null. */
export type Judge = (min?: Bound, max?: Bound) => Outcomes;

type Judging<A, B> = (a: A, b?: B) => Outcomes;

/** Combines the judges of the leaves of a tree by SQL's three-valued logic. */
export function judgeLogic<Leaf extends { kind: string }, A, B>(
  logic: Logic<Leaf>,
  judgeLeaf: (leaf: Leaf) => Judging<A, B>,
): Judging<A, B> {
  if ('part' in logic) {
    const part = judgeLogic(logic.part, judgeLeaf);
    return (a, b) => {
      const outcomes = part(a, b);
      return (outcomes & UNKNOWN) | (outcomes & TRUE ? FALSE : 0) | (outcomes & FALSE ? TRUE : 0);
    };
  }
  if (!('parts' in logic)) return judgeLeaf(logic);
  const parts = logic.parts.map((part) => judgeLogic(part, judgeLeaf));
  const [decisive, neutral] = logic.kind === 'and' ? [FALSE, TRUE] : [TRUE, FALSE];
  return (a, b) => {
    let all = neutral;
    for (const part of parts) {
      const next = part(a, b);
      if (next === decisive) return decisive;
      all = ((all | next) & (decisive | UNKNOWN)) | (all & next & neutral);
    }
    return all;
  };
}

export function judgeCondition(condition: Condition): Judge {
  return judgeLogic<Test, Bound | undefined, Bound>(condition, judgeTest);
}

export function toBound(value: Scalar): Bound {
  return typeof value === 'string' ? Buffer.from(value) : value;
}

/** DuckDB's order, in which NaN equals itself and is above every number. */
export function compareValues(a: Bound, b: Bound): number {
  if (typeof a === 'object') return compareBytes(a, b as Uint8Array);
  if (a === b) return 0;
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

/** Bounds are short and differ early, so this is several times faster than a call to `Buffer.compare`. */
function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) if (a[index] !== b[index]) return a[index] < b[index] ? -1 : 1;
  return Math.sign(a.length - b.length);
}

function judgeTest(test: Test): Judge {
  if (test.kind === 'null') return (min) => (min === undefined ? TRUE : FALSE);
  if (test.kind === 'unknown') return () => UNKNOWN;
  if (test.kind === 'computed') return () => ANY;
  if (test.kind === 'time') return judgeTime(test.time, judgeCondition(test.condition));
  const judge = judgeRange(test);
  return (min, max) => (min === undefined || max === undefined ? UNKNOWN : judge(min, max));
}

function judgeTime(time: TimeExpression, judge: Judge): Judge {
  return (min, max) => {
    if (min === undefined || max === undefined) return judge();
    const range = timeRange(time, min, max);
    return range ? judge(...range) : ANY;
  };
}

function judgeRange(test: Extract<Test, { kind: 'compare' | 'in' | 'like' }>): (min: Bound, max: Bound) => Outcomes {
  switch (test.kind) {
    case 'compare': {
      const value = toBound(test.value);
      const [side, orEqual] = [test.operator[0] === '<' ? -1 : 1, test.operator.length === 2];
      const at = (bound: Bound): Outcomes => {
        const order = compareValues(bound, value);
        return order === side || (orEqual && order === 0) ? TRUE : FALSE;
      };
      return (min, max) => at(min) | at(max);
    }
    case 'in': {
      const values = test.values.map(toBound).sort(compareValues);
      return (min, max) => {
        let [low, high] = [0, values.length];
        while (low < high) {
          const middle = (low + high) >>> 1;
          if (compareValues(values[middle], min) < 0) low = middle + 1;
          else high = middle;
        }
        if (low === values.length || compareValues(values[low], max) > 0) return FALSE;
        return compareValues(min, max) === 0 ? TRUE : TRUE | FALSE;
      };
    }
    case 'like': {
      const literal = test.ignoreCase ? '' : test.pattern.split(/[%_]/, 1)[0];
      const prefix = Buffer.from(test.escape ? literal.split(test.escape, 1)[0] : literal);
      const against = (bound: Bound): number => compareBytes((bound as Uint8Array).subarray(0, prefix.length), prefix);
      return (min, max) => (against(min) > 0 || against(max) < 0 ? FALSE : TRUE | FALSE);
    }
  }
}

import { absentValue } from '../../schema/absent-value';
import { isScalar, type ScalarType } from '../../schema/column';
import { canHaveFilter } from '../../schema/lookup';
import type { TableShape } from '../../schema/table-schema';
import type { Condition, FieldRef, Predicate, Scalar } from '../language/predicate';
import { compareValues, TRUE, toBound } from './outcomes';
import type { Piece } from './plan';
import { parquetPathOf, pruner } from './prune';

/** A part of a filter that no row meets unless its file holds one of `values` in a leaf. */
export interface LookUp {
  /** Its Parquet path, joined by zero bytes. */
  readonly leaf: string;
  readonly type: ScalarType;
  readonly values: readonly Exclude<Scalar, boolean>[];
}

export interface LookUps {
  readonly all: readonly LookUp[];
  /** Whether the filter is one look-up and nothing else. */
  readonly isOneAlone: boolean;
  /** False only if no row of the piece matches, given which look-ups are known to find nothing there. */
  mayMatch(piece: Piece, findsNothing: (lookUp: LookUp) => boolean): boolean;
}

/** With more values than this, nearly every bloom filter lets one pass. */
const MOST_VALUES = 1_000;

/** The `=` and `IN` of a predicate, under AND and OR. Its other parts are judged by statistics. */
export function lookUpsIn(shape: TableShape, predicate: Predicate): LookUps {
  const all: LookUp[] = [];
  let tests = 0;
  const judge = (part: Predicate): LookUps['mayMatch'] => {
    if ('parts' in part) {
      const parts = part.parts.map(judge);
      const quantifier = part.kind === 'and' ? 'every' : 'some';
      return (piece, findsNothing) => parts[quantifier]((each) => each(piece, findsNothing));
    }
    const lookUp = part.kind === 'field' ? lookUpOf(part.field, part.condition) : undefined;
    if (lookUp) all.push(lookUp);
    if (part.kind !== 'constant') tests++;
    const prune = pruner(shape, part);
    return ({ file, footer, groupIndex }, findsNothing) =>
      !(lookUp && findsNothing(lookUp)) && (prune(file, footer.rowGroups[groupIndex]) & TRUE) !== 0;
  };
  const mayMatch = judge(predicate);
  return { all, isOneAlone: tests === 1 && all.length === 1, mayMatch };
}

/**
 * A filter knows what was stored, and a row may read as something else: as a zero value or a default where it holds a
 * null, which no filter can rule out, or as an enum's current name where it holds an old one, which is sought too.
 */
function lookUpOf(field: FieldRef, condition: Condition): LookUp | undefined {
  const { type, path } = field;
  const sought = soughtValues(condition);
  if (!sought || sought.length > MOST_VALUES || !isScalar(type) || !canHaveFilter(type)) return undefined;
  const isSought = (value: Scalar): boolean =>
    sought.some((each) => compareValues(toBound(each), toBound(value)) === 0);
  const readsAsSought = path.some((column) => {
    if (!isScalar(column.type)) return column.default !== undefined;
    const absent = absentValue(column);
    return absent !== null && isSought(absent as Scalar);
  });
  if (readsAsSought) return undefined;
  const respelled = type.kind === 'string' ? (type.respelled ?? []) : [];
  const oldNames = respelled.filter(([, current]) => isSought(current)).map(([stored]) => stored);
  return { leaf: parquetPathOf(field).join('\0'), type, values: [...sought, ...oldNames] as LookUp['values'] };
}

/** Values outside which a condition is never true, not even for a null. */
function soughtValues(condition: Condition): readonly Scalar[] | undefined {
  switch (condition.kind) {
    case 'in':
      return condition.values;
    case 'unknown':
      return [];
    case 'and':
      return condition.parts.map(soughtValues).find((values) => values !== undefined);
    case 'or': {
      const parts = condition.parts.map(soughtValues);
      return parts.every((values) => values !== undefined) ? parts.flat() : undefined;
    }
    default:
      return undefined;
  }
}

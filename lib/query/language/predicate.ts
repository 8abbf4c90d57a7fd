import type { Column, ColumnType, ScalarType, Value } from '../../schema/column';
import type { FieldPath } from './fields';
import type { TimeExpression } from './time-expression';

/** A value of a scalar column, in the form that `Value` gives it. */
export type Scalar = Exclude<Value, null | readonly Value[]>;

export type Operator = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** One move down the column tree: to a struct's field, to each element of a list, or to one entry of a map. */
export type Step =
  | { readonly kind: 'field'; readonly column: Column }
  | { readonly kind: 'each' }
  | { readonly kind: 'key'; readonly type: ScalarType; readonly key: Scalar };

/** A field as a filter or a sort names it. */
export interface FieldRef {
  readonly path: FieldPath;
  readonly steps: readonly Step[];
  /** The type at the end of the steps. */
  readonly type: ColumnType;
}

/** A question about one value. All but `computed` and `null`, also inside `time`, answer unknown for a null, as in SQL. */
export type Test =
  | { readonly kind: 'null' }
  | { readonly kind: 'unknown' }
  | { readonly kind: 'compare'; readonly operator: '<' | '<=' | '>' | '>='; readonly value: Scalar }
  | { readonly kind: 'in'; readonly values: readonly Scalar[] }
  /** `condition` is asked of what `time` computes from the value. */
  | { readonly kind: 'time'; readonly time: TimeExpression; readonly condition: Condition }
  /** SQL of Wirelake's own making, around the value. Statistics tell nothing about it. */
  | { readonly kind: 'computed'; readonly before: string; readonly after: string }
  | { readonly kind: 'like'; readonly pattern: string; readonly escape?: string; readonly ignoreCase: boolean };

/** Three-valued logic over `Leaf`. */
export type Logic<Leaf> =
  | Leaf
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Logic<Leaf>[] }
  | { readonly kind: 'not'; readonly part: Logic<Leaf> };

export type Condition = Logic<Test>;

export type RowTest =
  | { readonly kind: 'constant'; readonly value: boolean | null }
  /** Through a list, it holds if any one element meets the whole condition. */
  | { readonly kind: 'field'; readonly field: FieldRef; readonly condition: Condition }
  | { readonly kind: 'fields'; readonly operator: Operator; readonly left: FieldRef; readonly right: FieldRef };

/** A filter on rows, with every name resolved and every value in its field's own type. */
export type Predicate = Logic<RowTest>;

export const ALWAYS: Predicate = { kind: 'constant', value: true };

/** Whether only structs lie on the way, so that a row has exactly one value for the field. */
export function isSingular({ steps }: FieldRef): boolean {
  return steps.every(({ kind }) => kind === 'field');
}

export function fieldsIn(predicate: Predicate): FieldRef[] {
  switch (predicate.kind) {
    case 'and':
    case 'or':
      return predicate.parts.flatMap(fieldsIn);
    case 'not':
      return fieldsIn(predicate.part);
    case 'field':
      return [predicate.field];
    case 'fields':
      return [predicate.left, predicate.right];
    default:
      return [];
  }
}

import { isScalar } from '../../../schema/column';
import { MICROS_PER_DAY } from '../../../schema/periods';
import type { FieldRef, Scalar } from '../../language/predicate';
import {
  bucketStep,
  formatStep,
  type Interval,
  isFromEpoch,
  SAME_TIME,
  type TimeExpression,
  type TimeStep,
  TO_DATE,
  timeOfField,
  truncStep,
  unitStep,
  withStep,
} from '../../language/time-expression';
import { listOf, type TreeNode } from '../json-tree';

/* Finds in a plan's expression what it computes from a time field. The session's time zone is UTC. */

/** The field that an expression is, if it is one. */
export type FieldOf = (node: TreeNode) => FieldRef | undefined;

interface TimeOfField {
  readonly field: FieldRef;
  readonly time: TimeExpression;
}

const typeId = (type: unknown): string => String((type as TreeNode | undefined)?.id);
const INSTANT = /^TIMESTAMP( WITH TIME ZONE)?$/;
const WHOLE_NUMBER = /^(INTEGER|BIGINT)$/;
/** Beyond this, DuckDB's times are infinite. */
const MAX_MICROS = 2n ** 62n;

export function timeOf(node: TreeNode, fieldOf: FieldOf): TimeOfField | undefined {
  const own = fieldTime(fieldOf(node));
  if (own) return own;
  const result = typeId(node.return_type);
  const apply = (operand: TreeNode, step: TimeStep | undefined): TimeOfField | undefined => {
    const inner = timeOf(operand, fieldOf);
    const stepped = withStep(inner?.time, step);
    // A bucket of hours over a date is a date again.
    const time = result === 'DATE' && step !== TO_DATE ? withStep(stepped, TO_DATE) : stepped;
    return inner && time && { field: inner.field, time };
  };
  if (node.type === 'OPERATOR_CAST') {
    const child = node.child as TreeNode;
    if (!WHOLE_NUMBER.test(result)) return apply(child, castStep(typeId(child.return_type), result));
    const inner = timeOf(child, fieldOf);
    return inner?.time.unit ? inner : undefined;
  }
  const [first, second, third, ...others] = listOf(node.children);
  if (node.type !== 'BOUND_FUNCTION' || !first || others.length > 0) return undefined;
  const name = String(node.name);
  if (!second) {
    if (name === 'greatest') return timeOf(first, fieldOf);
    if (!isFromEpoch(name)) return apply(first, unitStep(name));
    const isWidened = first.type === 'OPERATOR_CAST' && /^(DOUBLE|BIGINT)$/.test(typeId(first.return_type));
    return fieldTime(fieldOf(isWidened ? (first.child as TreeNode) : first), name);
  }
  if (name === 'time_bucket') return apply(second, bucketOf(first, third));
  if (third) return undefined;
  if (/^date_?trunc$/.test(name)) return apply(second, truncStep(textOf(first)));
  if (/^date_?part$/.test(name)) return apply(second, unitStep(textOf(first)));
  if (name === 'timezone' && /^utc$/i.test(textOf(first))) return apply(second, SAME_TIME);
  return name === 'strftime' ? apply(first, formatStep(textOf(second))) : undefined;
}

/** A constant as a value of the type that `resultTypeOf` names. */
export function timeConstant(node: TreeNode, { unit, format }: TimeExpression): Scalar | undefined {
  if (!unit && !format) return microsOf(node);
  const { type, value } = constantOf(node);
  if (unit) return WHOLE_NUMBER.test(type) ? BigInt(value as string | number) : undefined;
  return type === 'VARCHAR' && /^[ -~]*$/.test(String(value)) ? String(value) : undefined;
}

function fieldTime(field: FieldRef | undefined, fromEpoch?: string): TimeOfField | undefined {
  const time = field && isScalar(field.type) ? timeOfField(field.type, fromEpoch) : undefined;
  return field && time && { field, time };
}

function castStep(from: string, to: string): TimeStep | undefined {
  if (INSTANT.test(to)) return SAME_TIME;
  if (to === 'DATE') return TO_DATE;
  return from === 'DATE' && to === 'VARCHAR' ? formatStep('%Y-%m-%d') : undefined;
}

function bucketOf(width: TreeNode, start: TreeNode | undefined): TimeStep | undefined {
  const interval = intervalOf(width);
  if (!interval || !start) return interval && bucketStep(interval);
  const [shift, origin] = [intervalOf(start), microsOf(start)];
  if (shift?.months === 0) return bucketStep(interval, { shift: shift.micros });
  return origin === undefined ? undefined : bucketStep(interval, { origin });
}

function constantOf(node: TreeNode): { type: string; value?: unknown } {
  const { type, is_null, value } = (node.value ?? {}) as TreeNode;
  return node.type === 'VALUE_CONSTANT' && !is_null ? { type: typeId(type), value } : { type: '' };
}

function textOf(node: TreeNode): string {
  const { type, value } = constantOf(node);
  return type === 'VARCHAR' ? String(value) : '';
}

function microsOf(node: TreeNode): bigint | undefined {
  const { type, value } = constantOf(node);
  if (type !== 'DATE' && !INSTANT.test(type)) return undefined;
  const micros = BigInt(value as string | number) * (type === 'DATE' ? MICROS_PER_DAY : 1n);
  return micros > -MAX_MICROS && micros < MAX_MICROS ? micros : undefined;
}

function intervalOf(node: TreeNode): Interval | undefined {
  const { type, value } = constantOf(node);
  if (type !== 'INTERVAL') return undefined;
  const { months = 0, days = 0, micros = 0 } = value as Record<string, string | number>;
  return { months: Number(months), micros: BigInt(days) * MICROS_PER_DAY + BigInt(micros) };
}

import type { ScalarType } from '../../schema/column';
import { GRAINS, type Grain, MICROS_PER_DAY, periodOf } from '../../schema/periods';
import { floorDivide, MAX_SECONDS, MIN_SECONDS } from '../../schema/scalar-text';
import type { Condition } from '../language/predicate';
import { listOf, type TreeNode } from './json-tree';

/* Filters on a time that is computed from a column, as `date_trunc('week', started_at)` is, as bounds on the column. */

/** An expression that is a column's value as an instant, cut down to a grain or not. It is null only if the value is. */
interface Instant {
  readonly microsPerUnit: bigint;
  readonly grain?: Grain;
}

const FROM_EPOCH: Record<string, bigint> = {
  epoch_ms: 1000n,
  make_timestamp_ms: 1000n,
  make_timestamp: 1n,
  make_timestamptz: 1n,
  to_timestamp: 1_000_000n,
};
const typeId = (type: unknown): unknown => (type as TreeNode | undefined)?.id;
const isInstantType = (id: unknown): boolean => id === 'TIMESTAMP' || id === 'TIMESTAMP WITH TIME ZONE';

/** In a scan's filter, a reference is the filter's own column. The session's time zone is UTC. */
export function instantOf(node: TreeNode, type: ScalarType): Instant | undefined {
  const [first, second, ...others] = listOf(node.children);
  if (node.type === 'BOUND_REF') {
    return type.kind === 'timestamp'
      ? { microsPerUnit: 1n }
      : type.kind === 'date'
        ? { microsPerUnit: MICROS_PER_DAY }
        : undefined;
  }
  if (node.type === 'OPERATOR_CAST' && !node.try_cast) {
    const inner = instantOf(node.child as TreeNode, type);
    if (isInstantType(typeId(node.return_type))) return inner;
    return typeId(node.return_type) === 'DATE' ? cut(inner, 'day') : undefined;
  }
  if (node.type !== 'BOUND_FUNCTION' || !first || others.length > 0) return undefined;
  if (!second) {
    const column =
      first.type === 'OPERATOR_CAST' && /^(DOUBLE|BIGINT)$/.test(String(typeId(first.return_type)))
        ? (first.child as TreeNode)
        : first;
    const isCount = column.type === 'BOUND_REF' && (type.kind === 'int64' || type.kind === 'int32');
    return isCount && Object.hasOwn(FROM_EPOCH, String(node.name))
      ? { microsPerUnit: FROM_EPOCH[String(node.name)] }
      : undefined;
  }
  const grain = GRAINS.find((name) => name === String((first.value as TreeNode | undefined)?.value).toLowerCase());
  return grain && /^date_?trunc$/.test(String(node.name)) ? cut(instantOf(second, type), grain) : undefined;
}

/** Two cuts are the coarser one, except that weeks straddle the longer periods. */
function cut(inner: Instant | undefined, grain: Grain): Instant | undefined {
  const [finer, coarser] = [grain, inner?.grain ?? grain].sort((a, b) => GRAINS.indexOf(a) - GRAINS.indexOf(b));
  return finer === 'week' && coarser !== 'week' ? undefined : inner && { ...inner, grain: coarser };
}

/** A condition on the column that holds wherever `left <operator> constant` does. */
export function timeCondition(
  left: TreeNode,
  operator: unknown,
  constant: TreeNode,
  type: ScalarType,
): Condition | undefined {
  const instant = instantOf(left, type);
  const { type: given, is_null, value } = (constant.value ?? {}) as TreeNode;
  const isDate = typeId(given) === 'DATE';
  if (!instant || constant.type !== 'VALUE_CONSTANT' || is_null || !(isDate || isInstantType(typeId(given))))
    return undefined;
  const micros = BigInt(value as string | number) * (isDate ? MICROS_PER_DAY : 1n);
  if (micros < MIN_SECONDS * 1e6 || micros > MAX_SECONDS * 1e6) return undefined;

  const { microsPerUnit, grain } = instant;
  const bound = (order: '<' | '>=', at: bigint): Condition => {
    const units = -floorDivide(-at, microsPerUnit);
    return {
      kind: 'compare',
      operator: order,
      value: type.kind === 'date' || type.kind === 'int32' ? Number(units) : units,
    };
  };
  const upTo = (last: bigint): Condition => bound('<', grain ? periodOf(grain, last).end : last + 1n);
  if (operator === 'COMPARE_EQUAL') return { kind: 'and', parts: [bound('>=', micros), upTo(micros)] };
  if (operator === 'COMPARE_LESSTHAN') return upTo(micros - 1n);
  if (operator === 'COMPARE_LESSTHANOREQUALTO') return upTo(micros);
  return String(operator).startsWith('COMPARE_GREATERTHAN') ? bound('>=', micros) : undefined;
}

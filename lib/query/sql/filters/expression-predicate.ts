import { isScalar } from '../../../schema/column';
import { ALWAYS, type Condition, type Predicate, type Scalar } from '../../language/predicate';
import { listOf, type TreeNode } from '../json-tree';
import { computedTest } from './computed-test';
import { comparison, scalarOf } from './constants';
import { fieldOfNode, listContains, type Resolve } from './plan-fields';
import { type FieldOf, timeConstant, timeOf } from './plan-times';

/** What a comparison tests. */
interface Subject {
  constant(node: TreeNode): Scalar | undefined;
  meets(condition: Condition): Predicate;
}

/** A predicate that holds for at least the rows for which a plan's expression is true. */
export function expressionPredicate(expression: TreeNode, resolve: Resolve): Predicate {
  const fieldOf: FieldOf = (node) => fieldOfNode(node, resolve);
  // NOT is carried down to the leaves: what is not understood must stay `ALWAYS` under it.
  const where = (node: TreeNode, wanted: boolean): Predicate => {
    const children = listOf(node.children);
    if (node.type === 'OPERATOR_NOT') return where(children[0], !wanted);
    if (node.type === 'CONJUNCTION_AND' || node.type === 'CONJUNCTION_OR') {
      const kind = (node.type === 'CONJUNCTION_AND') === wanted ? 'and' : 'or';
      const parts = children.map((child) => where(child, wanted));
      return kind === 'or' && parts.includes(ALWAYS) ? ALWAYS : { kind, parts };
    }
    const part = leafOf(node, fieldOf);
    if (!part)
      return (wanted ? listContains(node, fieldOf) : undefined) ?? computedTest(node, wanted, fieldOf) ?? ALWAYS;
    return wanted ? part : { kind: 'not', part };
  };
  return where(expression, true);
}

/** A predicate with exactly the expression's answers: true, false and unknown. */
function leafOf(node: TreeNode, fieldOf: FieldOf): Predicate | undefined {
  const flag = fieldOf(node);
  if (flag?.type.kind === 'boolean') return { kind: 'field', field: flag, condition: { kind: 'in', values: [true] } };
  const operand = (node.left ?? node.input ?? listOf(node.children)[0]) as TreeNode | undefined;
  const subject = operand && subjectOf(operand, fieldOf);
  const condition = subject && conditionOf(node, subject);
  return condition && subject?.meets(condition);
}

function subjectOf(node: TreeNode, fieldOf: FieldOf): Subject | undefined {
  const field = fieldOf(node);
  if (field) {
    const { type } = field;
    if (!isScalar(type)) return undefined;
    return {
      constant: (given) => (given.type === 'VALUE_CONSTANT' ? scalarOf(given.value as TreeNode, type) : undefined),
      meets: (condition) => ({ kind: 'field', field, condition }),
    };
  }
  const computed = timeOf(node, fieldOf);
  if (!computed) return undefined;
  const { time } = computed;
  return {
    constant: (given) => timeConstant(given, time),
    meets: (condition) => ({ kind: 'field', field: computed.field, condition: { kind: 'time', time, condition } }),
  };
}

function conditionOf(node: TreeNode, { constant }: Subject): Condition | undefined {
  switch (node.type) {
    case 'OPERATOR_IS_NULL':
      return { kind: 'null' };
    case 'OPERATOR_IS_NOT_NULL':
      return { kind: 'not', part: { kind: 'null' } };
    case 'COMPARE_IN':
    case 'COMPARE_NOT_IN': {
      const values = listOf(node.children).slice(1).map(constant);
      if (values.includes(undefined)) return undefined;
      const part: Condition = { kind: 'in', values: values as Scalar[] };
      return node.type === 'COMPARE_IN' ? part : { kind: 'not', part };
    }
    case 'COMPARE_BETWEEN': {
      const orEqual = (inclusive: unknown): string => (inclusive ? 'OREQUALTO' : '');
      const low = comparison(`COMPARE_GREATERTHAN${orEqual(node.lower_inclusive)}`, constant(node.lower as TreeNode));
      const high = comparison(`COMPARE_LESSTHAN${orEqual(node.upper_inclusive)}`, constant(node.upper as TreeNode));
      return low && high && { kind: 'and', parts: [low, high] };
    }
    default:
      return node.right ? comparison(node.type, constant(node.right as TreeNode)) : undefined;
  }
}

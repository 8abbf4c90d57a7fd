import type { ScalarType } from '../../schema/column';
import type { Condition, FieldRef, Predicate, Step } from '../language/predicate';
import { resultTypeOf } from '../language/time-expression';
import { identifier, member, sqlString, sqlValue, variable } from './sql-text';
import { timeSql } from './time-sql';

/** A condition on the logical view that is true for exactly the rows for which `predicate` is. */
export function predicateSql(predicate: Predicate): string {
  return holds(predicate, true);
}

/** A field that has one value in each row of the logical view. */
export function fieldSql({ steps }: FieldRef): string {
  return steps.reduce(stepSql, '');
}

/** SQL that is true just where the predicate is `wanted`. Where it is unknown, it is neither true nor false. */
function holds(predicate: Predicate, wanted: boolean): string {
  switch (predicate.kind) {
    case 'and':
    case 'or': {
      const joint = (predicate.kind === 'and') === wanted ? ' AND ' : ' OR ';
      return `(${predicate.parts.map((part) => holds(part, wanted)).join(joint)})`;
    }
    case 'not':
      return holds(predicate.part, !wanted);
    case 'constant':
      return String(predicate.value === wanted);
    case 'fields':
      return `(${wanted ? '' : 'NOT '}${fieldSql(predicate.left)} ${predicate.operator} ${fieldSql(predicate.right)})`;
    case 'field': {
      const { field, condition } = predicate;
      const from = (value: string, index: number): string => {
        const step = field.steps[index];
        if (!step) return `(${wanted ? '' : 'NOT '}${conditionSql(condition, value, field.type as ScalarType)})`;
        if (step.kind !== 'each') return from(stepSql(value, step), index + 1);
        // As with SQL's ANY: true if some element is, false if every element is.
        const element = variable(index);
        const test = from(element, index + 1);
        return wanted
          ? `(len(list_filter(${value}, lambda ${element}: ${test})) > 0)`
          : `(len(list_filter(${value}, lambda ${element}: ${test} IS NOT TRUE)) = 0)`;
      };
      return from('', 0);
    }
  }
}

function stepSql(value: string, step: Step): string {
  if (step.kind === 'field') return value ? member(value, step.column.name) : identifier(step.column.name);
  if (step.kind === 'key') return `map_extract_value(${value}, ${sqlValue(step.key, step.type)})`;
  throw new Error('A repeated field has no single value.');
}

function conditionSql(condition: Condition, value: string, type: ScalarType): string {
  switch (condition.kind) {
    case 'and':
    case 'or':
      return `(${condition.parts.map((part) => conditionSql(part, value, type)).join(` ${condition.kind} `)})`;
    case 'not':
      return `(NOT ${conditionSql(condition.part, value, type)})`;
    case 'null':
      return `(${value} IS NULL)`;
    case 'unknown':
      return 'NULL::BOOLEAN';
    case 'time':
      return conditionSql(condition.condition, timeSql(condition.time, value, type), resultTypeOf(condition.time));
    case 'computed':
      return `${condition.before}${value}${condition.after}`;
    case 'compare':
      return `(${value} ${condition.operator} ${sqlValue(condition.value, type)})`;
    case 'in': {
      const constants = condition.values.map((each) => sqlValue(each, type));
      if (constants.length === 0) return `(${value} IS NULL AND NULL)`;
      return constants.length === 1 ? `(${value} = ${constants[0]})` : `(${value} IN (${constants.join(', ')}))`;
    }
    case 'like': {
      // DuckDB makes a range of a plain LIKE by raising its prefix's last byte, and fails if that is not UTF-8.
      const isPlain = condition.escape === undefined && /^[ -~]*$/.test(condition.pattern);
      const mark = isPlain ? '' : ` ESCAPE ${sqlString(condition.escape ?? '')}`;
      return `(${value} ${condition.ignoreCase ? 'ILIKE' : 'LIKE'} ${sqlString(condition.pattern)}${mark})`;
    }
  }
}

import { descendants, listOf, type TreeNode } from '../query/sql/json-tree';
import { type Column, type ColumnType, leavesOf, type ScalarType } from '../schema/column';
import { followTime } from './follow-time';

/**
 * A result's columns as a rollup stores them. DuckDB gives a time no zone both after `AT TIME ZONE`, when it is a local
 * one, and after `epoch_ms` or a cast, when it is in UTC. It stays local only if it may come from another zone.
 */
export function storedTimes(
  fields: readonly Column[],
  query: TreeNode,
  tables: ReadonlyMap<string, readonly Column[]>,
): Column[] {
  const leavesUtc =
    descendants(query).some(changesZone) || leavesOf([...tables.values()].flat()).some(({ type }) => isLocal(type));
  const isInstant = ({ name }: Column): boolean => {
    const times = [...tables.keys()].map((table) => followTime(query, name, table, tables));
    return times.every(
      (follows) =>
        typeof follows !== 'string' &&
        follows.length > 0 &&
        follows.every(({ path }) => !isLocal(path[path.length - 1].type)),
    );
  };
  return fields.map((field) => (leavesUtc && !isInstant(field) ? field : { ...field, type: inUtc(field.type) }));
}

function isLocal(type: ColumnType): boolean {
  return type.kind === 'timestamp' && type.local === true;
}

/** The parser spells `time AT TIME ZONE zone` as `timezone(zone, time)`. */
function changesZone(node: TreeNode): boolean {
  const [zone, time] = listOf(node.children);
  if (String(node.function_name).toLowerCase() !== 'timezone' || !time) return false;
  return String((zone.value as TreeNode | undefined)?.value).toUpperCase() !== 'UTC';
}

function inUtc(type: ColumnType): ColumnType {
  switch (type.kind) {
    case 'timestamp':
      return { kind: 'timestamp' };
    case 'struct':
      return { ...type, fields: type.fields.map((field) => ({ ...field, type: inUtc(field.type) })) };
    case 'list':
      return { ...type, element: inUtc(type.element) };
    case 'map':
      return { ...type, key: inUtc(type.key) as ScalarType, value: inUtc(type.value) };
    default:
      return type;
  }
}

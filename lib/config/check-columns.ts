import {
  type Column,
  type ColumnType,
  leavesOf,
  PARENT_COLUMN,
  RAW_COLUMN,
  SOURCE_COLUMN,
  UPLOADED_AT_COLUMN,
} from '../schema/column';
import { ConfigError } from '../schema/errors';
import { LIMITS } from '../schema/limits';

const SYSTEM_NAMES = [SOURCE_COLUMN, RAW_COLUMN, PARENT_COLUMN, UPLOADED_AT_COLUMN];
const RENAME = 'in the schema: names are not on the wire, so existing records stay readable.';

/** Refuses a schema's columns where a Delta table cannot hold them. */
export function checkColumns(columns: readonly Column[]): void {
  const reserved = columns.find(({ name, hidden }) => !hidden && SYSTEM_NAMES.includes(name.toLowerCase()));
  if (reserved) {
    throw new ConfigError(
      `The field ${reserved.name} is named like a system column (${SYSTEM_NAMES.join(', ')}). Rename it ${RENAME}`,
    );
  }
  checkType({ kind: 'struct', fields: columns }, [], 0);
  const leaves = leavesOf(columns).length;
  if (leaves > LIMITS.leafColumns) {
    throw new ConfigError(
      `The schema expands to ${leaves} leaf columns; the limit is ${LIMITS.leafColumns}. ` +
        'Lower recursionDepth, or split the message over several tables.',
    );
  }
}

function checkType(type: ColumnType, path: readonly string[], depth: number): void {
  if (type.kind !== 'struct' && type.kind !== 'list' && type.kind !== 'map') return;
  if (depth > LIMITS.columnNesting) {
    throw new ConfigError(
      `${path.join('.')} is nested more than ${LIMITS.columnNesting} structs, lists and maps deep, the limit. ` +
        'Lower recursionDepth, or declare a deep field as bytes.',
    );
  }
  if (type.kind !== 'struct') {
    checkType(type.kind === 'list' ? type.element : type.value, path, depth + 1);
    return;
  }
  const seen = new Map<string, string>();
  for (const field of type.fields) {
    const here = [...path, field.name];
    const twin = seen.get(field.name.toLowerCase());
    if (twin !== undefined) {
      throw new ConfigError(
        `The fields ${twin} and ${here.join('.')} differ only in case, which Delta Lake and SQL ignore. ` +
          `Rename one ${RENAME}`,
      );
    }
    seen.set(field.name.toLowerCase(), here.join('.'));
    checkType(field.type, here, depth + 1);
  }
}

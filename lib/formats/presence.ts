import type { Column, ColumnType } from '../schema/column';
import type { TableShape } from '../schema/table-schema';
import { openDescriptors } from './protobuf/descriptors';

type Descriptors = ReturnType<typeof openDescriptors>;

/** A change that keeps the columns' types, and yet gives stored rows a meaning that their records never had. */
export interface PresenceChange {
  /** `zero`: a stored zero meant unset, and now means set. `rivals`: two fields that could both be set no longer can. */
  readonly kind: 'zero' | 'rivals';
  /** For each field, the later schema's columns down to it. */
  readonly fields: readonly (readonly Column[])[];
}

/** The fields of a struct, or of the structs in a list or a map. */
export function innerFields(type: ColumnType): readonly Column[] {
  if (type.kind === 'list') return innerFields(type.element);
  if (type.kind === 'map') return innerFields(type.value);
  return type.kind === 'struct' ? type.fields : [];
}

/** What `after` makes of rows that were stored under `before`. Only protobuf has such changes. */
export function presenceChanges(before: TableShape, after: TableShape): PresenceChange[] {
  const isProtobuf = [before, after].every(({ source }) => source.language === 'protobuf');
  if (!isProtobuf || before.source.content === after.source.content) return [];
  const changes: PresenceChange[] = [];

  const compare = (old: Level, now: Level, above: readonly Column[]): void => {
    const earlier = new Map(old.columns.map((column) => [column.id ?? column.name, column]));
    const members: Column[] = [];
    for (const column of now.columns) {
      const was = earlier.get(column.id ?? column.name);
      if (!was || column.hidden === 'removed' || column.hidden === 'partition') continue;
      const path = [...above, column];
      if (was.zero && !column.zero) changes.push({ kind: 'zero', fields: [path] });
      const oneof = oneofOf(now, column);
      for (const rival of oneof ? members.filter((member) => oneofOf(now, member) === oneof) : []) {
        if (oneofOf(old, column) && oneofOf(old, column) === oneofOf(old, rival)) continue;
        // Two fields of which one was already gone were never written together.
        if (was.hidden || earlier.get(rival.id as number)?.hidden) continue;
        changes.push({ kind: 'rivals', fields: [[...above, rival], path] });
      }
      if (oneof) members.push(column);
      if (innerFields(column.type).length > 0) compare(below(old, was), below(now, column), path);
    }
  };
  const [old, now] = [before, after].map(({ source, columns }): Level => {
    const descriptors = openDescriptors(source);
    return { descriptors, message: descriptors.row, columns };
  });
  compare(old, now, []);
  return changes;
}

/** The dotted names of the fields that some changes are about. */
export function changedNames(changes: readonly PresenceChange[]): string {
  const names = changes.flatMap(({ fields }) => fields.map((path) => path.map(({ name }) => name).join('.')));
  return [...new Set(names)].sort().join(', ');
}

interface Level {
  readonly descriptors: Descriptors;
  /** Undefined inside a removed field. */
  readonly message?: Descriptors['row'];
  readonly columns: readonly Column[];
}

function oneofOf({ descriptors, message }: Level, { id = 0 }: Column): object | undefined {
  return message && descriptors.fieldsOf(message).get(id)?.oneof;
}

function below({ descriptors, message }: Level, { id, type }: Column): Level {
  // The one struct without a number is `_parent`.
  const inner = id === undefined ? descriptors.record : message && descriptors.fieldsOf(message).get(id)?.message;
  return { descriptors, message: inner, columns: innerFields(type) };
}

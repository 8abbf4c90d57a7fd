import { type Column, type ColumnType, isScalar, physicalName, type ScalarType, typeName } from '../schema/column';
import { WirelakeError } from '../schema/errors';
import type { Chunk, Footer, Thrift } from './footer';
import { isKeptAsIs, readsAs, type StoredType, storedType } from './stored-type';

/** Thrown for another engine's file whose values cannot be read as the table's types. */
export class UnreadableFileError extends WirelakeError {}

interface Node {
  readonly name: string;
  readonly element: Thrift;
  readonly children: readonly Node[];
  /** At a leaf, the index of its chunk in a row group. */
  readonly leaf?: number;
}

interface LeafPlan {
  readonly path: readonly string[];
  readonly converted?: Chunk['converted'];
  readonly keepsNulls: boolean;
  readonly keepsBounds: boolean;
}

const [REQUIRED, REPEATED] = [0, 2];
const [MAP, MAP_KEY_VALUE, LIST] = [1, 2, 3];
const nameOf = (name: string): Thrift => ({ field_4: Buffer.from(name) });

/**
 * Another writer's footer, as Wirelake would describe the same chunks: under the physical names of `columns`, with
 * three-level lists, and with only the statistics that mean what Wirelake's do. Every level keeps its repetition, so the
 * pages stay valid. Top-level columns that `columns` lacks are left out. `place` names the file in errors.
 */
export function conformFooter(footer: Footer, columns: readonly Column[], place: string): Footer {
  const plans = new Map<number, LeafPlan>();
  const refuse = (problem: string): never => {
    throw new UnreadableFileError(
      `${place}, which another engine wrote, ${problem}. Rewrite it with that engine's OPTIMIZE, or RESTORE the ` +
        'version before it there.',
    );
  };

  /** The flattened schema of `node` as `path`. Without a type it is a field that only shows whether its struct is set. */
  const visit = (
    node: Node,
    type: ColumnType | undefined,
    path: string[],
    inList: boolean,
    repetition = node.element.field_3,
  ): Thrift[] => {
    const head = { field_3: repetition, ...nameOf(path[path.length - 1]) };
    const mismatch = (found: string): never =>
      refuse(`holds ${path.join('.')} as ${found}, where the table has ${typeName(type as ColumnType)}`);
    const level = (name: string, children: number): Thrift => ({
      field_3: REPEATED,
      ...nameOf(name),
      field_5: children,
    });
    const list = (outer: unknown, item: Node, itemRepetition: unknown): Thrift[] => {
      if (type && type.kind !== 'list') return mismatch('a list');
      const element = visit(item, type?.element, [...path, 'list', 'element'], true, itemRepetition);
      return [{ ...head, field_3: outer, field_5: 1, field_6: LIST }, level('list', 1), ...element];
    };
    if (repetition === REPEATED) return list(REQUIRED, node, REQUIRED);

    if (node.leaf !== undefined) {
      const stored = storedType(node.element);
      if (type && !(isScalar(type) && readsAs(stored, type))) mismatch(stored.name);
      const plan = leafPlan(path, stored, type as ScalarType | undefined, inList);
      const isOld = footer.hasOldCalendar && (type?.kind === 'date' || type?.kind === 'timestamp');
      plans.set(node.leaf, isOld ? { ...plan, converted: 'oldCalendar', keepsBounds: false } : plan);
      return [{ field_1: node.element.field_1, field_2: node.element.field_2, ...head, ...annotation(stored, type) }];
    }

    const { field_6: converted, field_10: logical } = node.element as { field_6?: number; field_10?: Thrift };
    const [inner] = node.children;
    const wraps = node.children.length === 1 && inner.element.field_3 === REPEATED;
    if (wraps && (converted === LIST || logical?.field_3)) {
      // Parquet's rules for the two-level lists of older writers.
      const isItem = inner.children.length !== 1 || inner.name === 'array' || inner.name === `${node.name}_tuple`;
      return isItem ? list(repetition, inner, REQUIRED) : list(repetition, inner.children[0], undefined);
    }
    if (
      wraps &&
      inner.children.length === 2 &&
      (converted === MAP || converted === MAP_KEY_VALUE || logical?.field_2)
    ) {
      if (type && type.kind !== 'map') return mismatch('a map');
      const parts = (['key', 'value'] as const).flatMap((part, index) =>
        visit(inner.children[index], type?.[part], [...path, 'key_value', part], true),
      );
      return [{ ...head, field_5: 1, field_6: MAP }, level('key_value', 2), ...parts];
    }
    if (type && type.kind !== 'struct') return mismatch('a struct');
    const fields = matchFields(node, type?.fields ?? []).flatMap(([child, column]) =>
      visit(child, column?.type, [...path, column ? physicalName(column) : child.name], inList),
    );
    return [{ ...head, field_5: node.children.length }, ...fields];
  };

  const root = treeOf(footer.schema);
  const tops = matchFields(root, columns).flatMap(([node, column]) =>
    column ? [visit(node, column.type, [physicalName(column)], false)] : [],
  );
  const conform = (chunk: Chunk, leaf: number): Chunk[] => {
    const plan = plans.get(leaf);
    if (!plan) return [];
    const { path, converted, keepsNulls, keepsBounds } = plan;
    const bounds = keepsBounds ? {} : { min: undefined, max: undefined };
    return [{ ...chunk, path, converted, nulls: keepsNulls ? chunk.nulls : undefined, ...bounds }];
  };
  return {
    schema: [{ ...nameOf(root.name), field_5: tops.length }, ...tops.flat()],
    createdBy: footer.createdBy,
    hasOldCalendar: footer.hasOldCalendar,
    rowGroups: footer.rowGroups.map(({ rows, chunks }) => ({ rows, chunks: chunks.flatMap(conform) })),
  };
}

/** Writers count the nulls inside lists in different ways, and leave NaN out of bounds. */
function leafPlan(path: string[], stored: StoredType, type: ScalarType | undefined, inList: boolean): LeafPlan {
  const same = type !== undefined && isKeptAsIs(stored, type);
  const keepsBounds = same && !inList && !['float', 'double', 'decimal'].includes(type.kind);
  // Delta's timestamps are instants, whether or not the file says that they are in UTC.
  const converted = type !== undefined && (!same || type.kind === 'timestamp') ? 'cast' : undefined;
  return { path, converted, keepsNulls: !inList, keepsBounds };
}

/** Whether bytes are text is the table's to say: older writers mark neither. */
function annotation(stored: StoredType, type: ColumnType | undefined): Thrift {
  if (!type || type.kind === 'binary') return {};
  return type.kind === 'string' ? { field_6: 0 } : stored.annotation;
}

/** Delta compares names without regard to case. */
function matchFields({ children }: Node, columns: readonly Column[]): [Node, Column | undefined][] {
  const exact = new Map(children.map((child) => [child.name, child]));
  const loose = new Map(children.map((child) => [child.name.toLowerCase(), child]));
  const found = new Map(
    columns.map((column) => [exact.get(physicalName(column)) ?? loose.get(physicalName(column).toLowerCase()), column]),
  );
  return children.map((child) => [child, found.get(child)]);
}

function treeOf(schema: readonly Thrift[]): Node {
  let [next, leaves] = [0, 0];
  const read = (): Node => {
    const element = schema[next++];
    const name = Buffer.from(element.field_4 as Uint8Array).toString();
    const children = Array.from({ length: (element.field_5 as number | undefined) ?? 0 }, read);
    return {
      name,
      element,
      children,
      leaf: children.length === 0 && element.field_1 !== undefined ? leaves++ : undefined,
    };
  };
  return read();
}

import { type Column, isScalar, physicalName, type ScalarType } from '../schema/column';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { mapParallel } from '../storage/parallel';
import type { DataFile } from './data-file';
import { lacksLeaf, rowCount, statisticsReader } from './statistics';

const SCHEMAS = '_wirelake/schemas/';

export interface StoredSchema {
  /** As the table property `wirelake.schema` names it. */
  readonly hash: string;
  readonly storedAt: Date;
  readonly schema: TableSchema;
}

export function isSettled({ settled, history, source }: TableSchema): boolean {
  return settled === true || history.length <= 1 || source.language !== 'protobuf';
}

/** The stored schemas that the table has had, up to `current`. */
export async function earlierSchemas(store: ObjectStore, current: TableSchema): Promise<StoredSchema[]> {
  const objects = [];
  for await (const object of store.list(SCHEMAS)) if (object.key.endsWith('.json')) objects.push(object);
  const stored = await mapParallel(objects, 16, async ({ key, modified }) => {
    const bytes = await store.get(key);
    const hash = key.slice(SCHEMAS.length, -'.json'.length);
    return bytes
      ? [{ hash, storedAt: modified, schema: JSON.parse(Buffer.from(bytes).toString()) as TableSchema }]
      : [];
  });
  return stored.flat().filter(({ schema }) => current.history.includes(schema.history.at(-1) as string));
}

/** Whether, as far as statistics tell, a file may hold a zero in the one field given, or values in all of several. */
export function mayHold(
  { columns, partitionBy }: TableSchema,
  files: readonly DataFile[],
  fields: readonly (readonly Column[])[],
): boolean {
  const tests = fields.map((path) => {
    const type = path[path.length - 1].type as ScalarType;
    const parquetPath = path.map(physicalName);
    const boundsOf = statisticsReader(columns, { parquetPath, type });
    // A partition column is in no file, and has values all the same.
    const isPartition = path.length === 1 && partitionBy.some(({ column }) => column === path[0].name);
    const isIndexed =
      !isPartition && isScalar(type) && path.slice(0, -1).every((above) => above.type.kind === 'struct');
    return (file: DataFile): boolean => {
      if (isIndexed && lacksLeaf(file, parquetPath)) return false;
      const { min, max, nulls } = boundsOf(file);
      if (nulls !== undefined && nulls === rowCount(file.stats)) return false;
      if (fields.length > 1 || min === undefined || max === undefined) return true;
      // An enum's zero is a name.
      if (type.kind === 'string') return type.symbols !== undefined || (min as Uint8Array).length === 0;
      return Number(min) <= 0 && Number(max) >= 0;
    };
  });
  return files.some((file) => tests.every((test) => test(file)));
}

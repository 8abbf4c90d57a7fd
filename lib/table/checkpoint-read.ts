import { parquetMetadata, parquetReadObjects, type SchemaElement } from 'hyparquet';
import type { Action } from './log-actions';

/** A checkpoint's actions, a row group at a time, in the form that a commit has them. */
export async function* decodeCheckpoint(bytes: Uint8Array): AsyncGenerator<Action[]> {
  const { buffer, byteOffset, byteLength } = bytes;
  const file = (
    byteLength === buffer.byteLength ? buffer : buffer.slice(byteOffset, byteOffset + byteLength)
  ) as ArrayBuffer;
  const stored = parquetMetadata(file);
  const metadata = { ...stored, schema: stored.schema.map(withoutMapType) };
  let rowStart = 0;
  for (const group of metadata.row_groups) {
    const rowEnd = rowStart + Number(group.num_rows);
    const rows = await parquetReadObjects({ file, metadata, rowStart, rowEnd });
    yield rows.map((row) => plain(row) as Action);
    rowStart = rowEnd;
  }
}

/** hyparquet would lose the key `__proto__`, which a partition column may be called; so maps are read as entries. */
function withoutMapType(element: SchemaElement): SchemaElement {
  const isMap = element.converted_type === 'MAP' || element.logical_type?.type === 'MAP';
  return isMap ? { ...element, converted_type: undefined, logical_type: undefined } : element;
}

/** Entries become objects and longs numbers; a null field is left out, but a map keeps its null values. */
function plain(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const fields = value as Record<string, unknown>;
  if ('key_value' in fields) {
    const entries = (fields.key_value ?? []) as { key: string; value?: string | null }[];
    return Object.fromEntries(entries.map((entry) => [entry.key, entry.value ?? null]));
  }
  const result: Record<string, unknown> = {};
  for (const name in fields)
    if (fields[name] !== null && fields[name] !== undefined) result[name] = plain(fields[name]);
  return result;
}

import { type Schema, Type } from 'avsc';
import { type Column, type ColumnType, isScalar, type PlainType } from '../../schema/column';
import { ConfigError } from '../../schema/errors';
import { plainPrinter } from '../../schema/json-writer';
import { LIMITS } from '../../schema/limits';
import type { SourceSchema } from '../../schema/table-schema';
import type { CompiledSchema, ReopenedSchema, SchemaSettings } from '../format-entry';
import { JSON_TEXT } from '../jsonl/json-text';
import { encodeDefault } from './encode';
import { ORIGIN, recordReader } from './read-values';
import { loadSchema } from './schema-files';
import { type AvroField, type AvroNode, avroNodes, branchesOf, branchName, logicalTypeOf } from './schema-nodes';

interface Walk {
  readonly recursionDepth: number;
  types: number;
  onNote?(note: string): void;
}

export function compileAvro(settings: SchemaSettings): CompiledSchema {
  const { schema: path, recursionDepth } = settings;
  const json = loadSchema(settings);
  let message: string;
  try {
    // avsc wants a union's default to be of its first branch, which few writers heed. `columnOf` checks defaults.
    const bare = JSON.stringify(json, (key, value) =>
      key === 'fields' && Array.isArray(value) ? value.map((field) => ({ ...field, default: undefined })) : value,
    );
    message = Type.forSchema(JSON.parse(bare) as Schema, { wrapUnions: true }).name ?? '';
  } catch (error) {
    throw new ConfigError(`${path} is not an Avro schema: ${(error as Error).message}.`);
  }
  const root = avroNodes(json);
  if (root.type !== 'record')
    throw new ConfigError(`${path} describes ${root.type}, but a table's schema is one record.`);
  if (settings.message !== undefined && settings.message !== message && settings.message !== root.name) {
    throw new ConfigError(`The schema's record is ${message}, not "${settings.message}". Leave message out.`);
  }
  return mapSource({ language: 'avro', content: JSON.stringify(json), message }, recursionDepth, settings.onNote);
}

export function reopenAvro(source: SourceSchema): ReopenedSchema {
  return { settings: {}, compile: ({ recursionDepth }) => mapSource(source, recursionDepth) };
}

function mapSource(source: SourceSchema, recursionDepth: number, onNote?: Walk['onNote']): CompiledSchema {
  const root = avroNodes(JSON.parse(source.content));
  const walk = { recursionDepth, types: 0, onNote };
  return { source, fields: (root.fields ?? []).map((field) => columnOf(walk, field, [root])) };
}

function columnOf(walk: Walk, field: AvroField, path: readonly AvroNode[]): Column {
  const { name, aliases, node } = field;
  const type = typeOf(walk, node, path);
  const column = { name, type, ...(aliases?.length && { aliases }) };
  const isNullable = node.type === 'null' || (node.type === 'union' && branchesOf(node).length < node.parts.length);
  const bytes = encodeDefault(field);
  if (!bytes && field.default !== undefined) walk.onNote?.(`the default of ${name} is not of its type, and is ignored`);
  if (!bytes || field.default === null) return isNullable ? column : { ...column, required: true };

  // The default as a record would hold it, read as any value is, and then spelled as the column's JSON.
  const [value] = recordReader({ type: 'record', parts: [], fields: [field] }, [column])(bytes, 0, bytes.length);
  const given = JSON.parse(plainPrinter(type)(exactValue(value, type)));
  const isPlain = isScalar(type) || (Array.isArray(value) && value.length === 0);
  return { ...column, default: given, ...(!isNullable && isPlain && { zero: true }) };
}

/** A reader leaves strings as bytes and small longs as numbers, which suits column buffers but not printers. */
function exactValue(value: unknown, type: ColumnType): never {
  const items = value as unknown[];
  if (value === null) return null as never;
  if (type.kind === 'struct') return items.map((item, index) => exactValue(item, type.fields[index].type)) as never;
  if (type.kind === 'list') return items.map((item) => exactValue(item, type.element)) as never;
  if (type.kind === 'map')
    return (items as unknown[][]).map(([key, item]) => [
      exactValue(key, type.key),
      exactValue(item, type.value),
    ]) as never;
  if (type.kind === 'string') return Buffer.from(value as string).toString() as never;
  return (type.kind === 'timestamp' ? BigInt(value as number) : value) as never;
}

const KINDS: Record<string, PlainType['kind'] | 'string'> = {
  null: 'boolean',
  boolean: 'boolean',
  int: 'int32',
  long: 'int64',
  float: 'float',
  double: 'double',
  bytes: 'binary',
  fixed: 'binary',
  string: 'string',
  enum: 'string',
};

function typeOf(walk: Walk, node: AvroNode, path: readonly AvroNode[]): ColumnType {
  if (++walk.types > 4 * LIMITS.leafColumns)
    throw new ConfigError(`The schema expands to more than ${LIMITS.leafColumns} leaf columns. Lower recursionDepth.`);
  const logical = logicalTypeOf(node);
  if (logical === 'decimal') return { kind: 'decimal', precision: node.precision as number, scale: node.scale ?? 0 };
  if (logical) return { kind: logical === 'date' ? 'date' : 'timestamp' };
  if (node.type === 'string' && node.logicalType === JSON_TEXT) return { kind: 'string', origin: JSON_TEXT };
  switch (node.type) {
    case 'array':
      return { kind: 'list', element: typeOf(walk, node.parts[0], path) };
    case 'map':
      return { kind: 'map', key: { kind: 'string' }, value: typeOf(walk, node.parts[0], path) };
    case 'union': {
      const branches = branchesOf(node);
      if (branches.length <= 1) return typeOf(walk, branches[0] ?? node.parts[0], path);
      return {
        kind: 'struct',
        origin: ORIGIN.union,
        fields: branches.map((branch) => ({ name: branchName(branch), type: typeOf(walk, branch, path) })),
      };
    }
    case 'record':
      if (node.fields.length === 0) return { kind: 'boolean', origin: ORIGIN.empty };
      if (path.filter((above) => above === node).length >= walk.recursionDepth)
        return { kind: 'binary', origin: ORIGIN.serialized };
      return { kind: 'struct', fields: node.fields.map((field) => columnOf(walk, field, [...path, node])) };
    default:
      return { kind: KINDS[node.type] };
  }
}

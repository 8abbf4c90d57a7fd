import { quoted } from '../../schema/notices';

/** An Avro schema with its names resolved. avsc checks schemas, but keeps no logical type that it is not taught. */
export interface AvroNode {
  /** A primitive's name, `record`, `enum`, `array`, `map`, `fixed` or `union`. */
  readonly type: string;
  /** Without its namespace. */
  readonly name?: string;
  readonly namespace?: string;
  readonly aliases?: readonly string[];
  /** An enum's, for symbols that it lacks. */
  readonly default?: string;
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
  readonly size?: number;
  readonly symbols?: readonly string[];
  /** A union's branches, or the one type of an array's or a map's values. */
  readonly parts: AvroNode[];
  readonly fields: AvroField[];
}

export interface AvroField {
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly default?: unknown;
  readonly node: AvroNode;
}

interface Declaration extends Omit<AvroNode, 'type' | 'parts' | 'fields'> {
  readonly type: unknown;
  readonly items?: unknown;
  readonly values?: unknown;
  readonly fields?: readonly (Omit<AvroField, 'node'> & { readonly type: unknown })[];
}

export const KINDS = /^(null|boolean|int|long|float|double|bytes|string|record|error|enum|array|map|fixed)$/;

/** Throws for a schema by which no record could be read. Names and defaults are not checked. */
export function avroNodes(schema: unknown, namespace = '', named = new Map<string, AvroNode>()): AvroNode {
  const inner = (each: unknown, space = namespace): AvroNode => avroNodes(each, space, named);
  if (Array.isArray(schema)) return { type: 'union', parts: schema.map((branch) => inner(branch)), fields: [] };
  if (typeof schema === 'string' && !KINDS.test(schema)) {
    const known = named.get(`${namespace}.${schema}`) ?? named.get(schema);
    if (!known) throw new Error(`it does not define the type ${quoted(schema)}`);
    return known;
  }
  if (schema === undefined || schema === null) throw new Error('a type is missing');
  const {
    type,
    items,
    values,
    fields = [],
    ...rest
  } = (typeof schema === 'string' ? { type: schema } : schema) as Declaration;
  if (typeof type !== 'string' || !KINDS.test(type)) return inner(type);

  const [, space = rest.namespace ?? namespace, name] = /^(?:(.*)\.)?(.*)$/.exec(rest.name ?? '') ?? [];
  const node: AvroNode = {
    ...rest,
    size: type === 'fixed' ? rest.size : undefined,
    type: type === 'error' ? 'record' : type,
    name: name || undefined,
    namespace: name ? space : undefined,
    parts: [],
    fields: [],
  };
  if (type === 'fixed' && !(Number.isInteger(node.size) && Number(node.size) >= 0))
    throw new Error('a fixed has no size');
  if (type === 'enum' && !(Array.isArray(node.symbols) && node.symbols.every((each) => typeof each === 'string')))
    throw new Error('an enum has no symbols');
  if (fields.some((field) => typeof field.name !== 'string')) throw new Error('a field has no name');
  if (name) named.set(space ? `${space}.${name}` : name, node);
  if (type === 'array' || type === 'map') node.parts.push(inner(items ?? values));
  for (const field of fields) node.fields.push({ ...field, node: inner(field.type, space) });
  return node;
}

export const branchesOf = ({ parts }: AvroNode): AvroNode[] => parts.filter(({ type }) => type !== 'null');

/** What a branch is called as a member of its union. */
export const branchName = ({ name, type }: AvroNode): string => name ?? type;

/** The logical type, where it is one that changes a column's type. Any other is its underlying type, as Avro prescribes. */
export function logicalTypeOf({
  type,
  logicalType,
  precision = 0,
  scale = 0,
}: AvroNode): 'date' | 'millis' | 'micros' | 'decimal' | undefined {
  if (type === 'int' && logicalType === 'date') return 'date';
  if (type === 'long')
    return /^(?:local-)?timestamp-(millis|micros)$/.exec(logicalType ?? '')?.[1] as 'millis' | 'micros' | undefined;
  const isDecimal = (type === 'bytes' || type === 'fixed') && logicalType === 'decimal';
  return isDecimal && precision >= 1 && precision <= 38 && scale >= 0 && scale <= precision ? 'decimal' : undefined;
}

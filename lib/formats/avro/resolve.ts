import { type Schema, Type, types } from 'avsc';
import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { type AvroNode, avroNodes, branchesOf, branchName, logicalTypeOf } from './schema-nodes';

/** avsc's own long is a double. */
const exactLong = (): Type =>
  types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer: (value: bigint | number) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint' || Number.isInteger(value),
    compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
  });

/** Throws for a schema that is not valid. */
export function avroType(schema: unknown): Type {
  const long = exactLong();
  // The registry serves `"long"`, and the hook `{ "type": "long" }`.
  const typeHook = (each: unknown): Type | undefined =>
    (each as { type?: unknown })?.type === 'long' ? long : undefined;
  return Type.forSchema(schema as Schema, { wrapUnions: true, registry: { long }, typeHook } as object);
}

/** A field's default, as a record would hold it. A union's is of its first branch. */
export function encodeDefault(node: AvroNode, json: unknown): Buffer {
  const primitive = (type: string, value: unknown): Buffer => avroType(type).toBuffer(value);
  const items = (parts: Buffer[]): Buffer =>
    Buffer.concat([...(parts.length ? [primitive('int', parts.length), ...parts] : []), Buffer.of(0)]);
  const members = json as Record<string, unknown>;
  switch (node.type) {
    case 'union':
      return Buffer.concat([Buffer.of(0), encodeDefault(node.parts[0], json)]);
    case 'record':
      return Buffer.concat(
        node.fields.map((field) => encodeDefault(field.node, members[field.name] ?? field.default ?? null)),
      );
    case 'array':
      return items((json as unknown[]).map((item) => encodeDefault(node.parts[0], item)));
    case 'map':
      return items(
        Object.entries(members).map(([key, item]) =>
          Buffer.concat([primitive('string', key), encodeDefault(node.parts[0], item)]),
        ),
      );
    case 'enum':
      return primitive('int', node.symbols?.indexOf(json as string));
    case 'fixed':
      return Buffer.from(json as string, 'latin1');
    default:
      return primitive(node.type, node.type === 'bytes' ? Buffer.from(json as string, 'latin1') : json);
  }
}

export interface Resolution {
  readonly writer: AvroNode;
  /** The paths of the file's fields that the table lacks, which resolution drops. */
  readonly dropped: readonly string[];
  /** A record of the file as one of the table's schema. Absent where the two are written alike. */
  translate?(record: Buffer): Buffer;
}

/** Resolves a file's schema against the table's by Avro's rules, or rejects the file. */
export function resolveSchemas(tableSchema: unknown, fileSchema: string): Resolution {
  try {
    const json = JSON.parse(fileSchema);
    const [ours, theirs] = [avroType(tableSchema), avroType(json)];
    const writer = avroNodes(json);
    const dropped: string[] = [];
    compare(avroNodes(tableSchema), writer, [], { seen: new Set(), dropped });
    if (ours.equals(theirs)) return { writer, dropped };
    const resolver = ours.createResolver(theirs);
    const translate = (record: Buffer): Buffer => {
      try {
        return ours.toBuffer(ours.fromBuffer(record, resolver));
      } catch (error) {
        throw new BadRecordError(`it does not resolve to the table's schema: ${(error as Error).message}`);
      }
    };
    return { writer, dropped, translate };
  } catch (error) {
    throw new RejectedUploadError(
      `The schema in the file's header, at offset 4, does not resolve to the table's: ${(error as Error).message}. ` +
        "Give the table's schema an alias or a default for what differs.",
    );
  }
}

interface Walk {
  readonly seen: Set<AvroNode>;
  readonly dropped: string[];
}

/**
 * Notes the dropped fields, and checks units: resolution looks only at underlying types, and would take milliseconds
 * for microseconds, or cents for units.
 */
function compare(ours: AvroNode, theirs: AvroNode, path: readonly string[], walk: Walk): void {
  if (ours.type === 'union' || theirs.type === 'union') {
    const [own, other] = [ours, theirs].map((node) => (node.type === 'union' ? branchesOf(node) : [node]));
    for (const branch of own) {
      const match =
        other.find((each) => branchName(each) === branchName(branch)) ??
        (other.length === 1 && own.length === 1 && other[0]);
      if (match) compare(branch, match, path, walk);
    }
    return;
  }
  const [own, other] = [ours, theirs].map((node) =>
    logicalTypeOf(node) === 'decimal' ? `decimal of scale ${node.scale ?? 0}` : node.logicalType?.replace('local-', ''),
  );
  if (own && other && own !== other)
    throw new Error(`${path.join('.')} is ${other} in the file and ${own} in the table`);
  if (walk.seen.has(ours)) return;
  if (ours.type === 'record') walk.seen.add(ours);
  if (ours.parts[0] && theirs.parts[0]) compare(ours.parts[0], theirs.parts[0], path, walk);
  for (const field of theirs.fields) {
    const match = ours.fields.find(({ name, aliases = [] }) => name === field.name || aliases.includes(field.name));
    if (match) compare(match.node, field.node, [...path, match.name], walk);
    else walk.dropped.push([...path, field.name].join('.'));
  }
}

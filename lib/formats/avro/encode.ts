import type { AvroField, AvroNode } from './schema-nodes';

/** Writes Avro's binary encoding into one buffer that grows. */
export class AvroWriter {
  private buffer = Buffer.allocUnsafe(256);
  private size = 0;

  /** What has been written since the last call. Valid until the next write. */
  take(): Buffer {
    const bytes = this.buffer.subarray(0, this.size);
    this.size = 0;
    return bytes;
  }

  long(value: number | bigint): void {
    this.reserve(10);
    if (typeof value === 'number' && value >= -64 && value < 64) {
      this.buffer[this.size++] = (value << 1) ^ (value >> 31);
      return;
    }
    let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
    for (; rest > 127n; rest >>= 7n) this.buffer[this.size++] = Number(rest & 127n) | 128;
    this.buffer[this.size++] = Number(rest);
  }

  real(type: string, value: number): void {
    this.reserve(8);
    this.size =
      type === 'float' ? this.buffer.writeFloatLE(value, this.size) : this.buffer.writeDoubleLE(value, this.size);
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.size);
    this.size += bytes.length;
  }

  sized(bytes: Uint8Array): void {
    this.long(bytes.length);
    this.raw(bytes);
  }

  private reserve(more: number): void {
    if (this.size + more <= this.buffer.length) return;
    this.buffer = Buffer.concat([this.buffer.subarray(0, this.size)], 2 * (this.size + more));
  }
}

/** A field's default, as a record would hold it. Undefined if it has none that is of its type. */
export function encodeDefault({ node, default: json }: AvroField): Buffer | undefined {
  if (!fits(node, json)) return undefined;
  const writer = new AvroWriter();
  write(writer, node, json);
  return writer.take();
}

type Members = Record<string, unknown>;

function memberOf(json: unknown, field: AvroField): unknown {
  return Object.hasOwn(json as Members, field.name) ? (json as Members)[field.name] : (field.default ?? null);
}

function fits(node: AvroNode, json: unknown): boolean {
  const isObject = typeof json === 'object' && json !== null && !Array.isArray(json);
  switch (node.type) {
    case 'union':
      return node.parts.some((branch) => fits(branch, json));
    case 'record':
      return isObject && node.fields.every((field) => fits(field.node, memberOf(json, field)));
    case 'array':
      return Array.isArray(json) && json.every((item) => fits(node.parts[0], item));
    case 'map':
      return isObject && Object.values(json).every((item) => fits(node.parts[0], item));
    case 'enum':
      return node.symbols?.includes(json as string) === true;
    case 'fixed':
      return typeof json === 'string' && json.length === node.size;
    case 'null':
      return json === null;
    case 'boolean':
      return typeof json === 'boolean';
    case 'int':
      return typeof json === 'number' && json === (json | 0);
    case 'long':
      return Number.isInteger(json) && Math.abs(json as number) <= 2 ** 63;
    case 'float':
    case 'double':
      return typeof json === 'number';
    default:
      return typeof json === 'string';
  }
}

function write(writer: AvroWriter, node: AvroNode, json: unknown): void {
  const { type, parts } = node;
  if (type === 'union') {
    const index = parts.findIndex((branch) => fits(branch, json));
    writer.long(index);
    write(writer, parts[index], json);
  } else if (type === 'array' || type === 'map') {
    const entries = Object.entries(json as Members);
    if (entries.length > 0) writer.long(entries.length);
    for (const [key, item] of entries) {
      if (type === 'map') writer.sized(Buffer.from(key));
      write(writer, parts[0], item);
    }
    writer.long(0);
  } else if (type === 'record') for (const field of node.fields) write(writer, field.node, memberOf(json, field));
  else if (type === 'enum') writer.long(node.symbols?.indexOf(json as string) ?? 0);
  else if (type === 'fixed') writer.raw(Buffer.from(json as string, 'latin1'));
  else if (type === 'bytes' || type === 'string')
    writer.sized(Buffer.from(json as string, type === 'bytes' ? 'latin1' : 'utf8'));
  else if (type === 'float' || type === 'double') writer.real(type, json as number);
  else if (type === 'boolean') writer.raw(Uint8Array.of(Number(json)));
  // JSON's numbers round the largest long up.
  else if (type !== 'null') writer.long(json === 2 ** 63 ? 2n ** 63n - 1n : (json as number));
}

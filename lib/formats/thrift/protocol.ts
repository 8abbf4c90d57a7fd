import { BadRecordError } from '../../schema/errors';
import { ByteReader, checkDepth } from '../byte-reader';

/** The binary protocol's numbers for types, which the compact protocol's are translated to. */
export const TYPE = {
  stop: 0,
  bool: 2,
  i8: 3,
  double: 4,
  i16: 6,
  i32: 8,
  i64: 10,
  binary: 11,
  struct: 12,
  map: 13,
  set: 14,
  list: 15,
  uuid: 16,
} as const;

/** What the two protocols do differently. The readers of headers leave their findings in the fields. */
export abstract class Protocol extends ByteReader {
  fieldId = 0;
  keyType = 0;
  valueType = 0;

  /** The next field's type, and its id in `fieldId`. */
  abstract field(previousId: number): number;
  /** The number of elements, and their type in `valueType`. */
  abstract list(): number;
  abstract map(): number;
  abstract bool(): boolean;
  abstract i16(): number;
  abstract i32(): number;
  abstract i64(): number | bigint;
  abstract double(): number;
  /** The size of the string or binary that follows. */
  abstract size(): number;

  skip(type: number, depth: number): void {
    checkDepth(depth);
    if (type === TYPE.binary) this.advance(this.size());
    else if (type === TYPE.i32) this.i32();
    else if (type === TYPE.i64) this.i64();
    else if (type === TYPE.double) this.advance(8);
    else if (type === TYPE.bool) this.bool();
    else if (type === TYPE.i16) this.i16();
    else if (type === TYPE.i8) this.advance(1);
    else if (type === TYPE.uuid) this.advance(16);
    else if (type === TYPE.struct) {
      for (let id = 0, inner = this.field(0); inner !== TYPE.stop; inner = this.field(id)) {
        id = this.fieldId;
        this.skip(inner, depth + 1);
      }
    } else if (type === TYPE.map || type === TYPE.set || type === TYPE.list) {
      const count = type === TYPE.map ? this.map() : this.list();
      const { keyType, valueType } = this;
      for (let left = count; left > 0; left--) {
        if (type === TYPE.map) this.skip(keyType, depth + 1);
        this.skip(valueType, depth + 1);
      }
    } else throw new BadRecordError(`there is no Thrift type ${type}`);
  }
}

class BinaryProtocol extends Protocol {
  field(): number {
    const type = this.byte();
    if (type !== TYPE.stop) this.fieldId = this.i16();
    return type;
  }

  list(): number {
    this.valueType = this.byte();
    return this.count(this.i32());
  }

  map(): number {
    this.keyType = this.byte();
    return this.list();
  }

  bool(): boolean {
    return this.byte() !== 0;
  }

  i16(): number {
    return this.view.getInt16(this.advance(2));
  }

  i32(): number {
    return this.view.getInt32(this.advance(4));
  }

  i64(): number | bigint {
    const at = this.advance(8);
    const high = this.view.getInt32(at);
    return Math.abs(high) < 2 ** 20 ? high * 2 ** 32 + this.view.getUint32(at + 4) : this.view.getBigInt64(at);
  }

  double(): number {
    return this.view.getFloat64(this.advance(8));
  }

  size(): number {
    return this.i32();
  }
}

const COMPACT_TYPES = [
  TYPE.stop,
  TYPE.bool,
  TYPE.bool,
  TYPE.i8,
  TYPE.i16,
  TYPE.i32,
  TYPE.i64,
  TYPE.double,
  TYPE.binary,
  TYPE.list,
  TYPE.set,
  TYPE.map,
  TYPE.struct,
  TYPE.uuid,
  -14,
  -15,
];

class CompactProtocol extends Protocol {
  /** A boolean field's value is in its header. */
  private headerValue: boolean | undefined;

  override open(bytes: Uint8Array, start: number, end: number): this {
    this.headerValue = undefined;
    return super.open(bytes, start, end);
  }

  field(previousId: number): number {
    const header = this.byte();
    if (header === 0) return TYPE.stop;
    if ((header & 15) === 0) throw new BadRecordError('a field has no type');
    this.fieldId = header >> 4 ? previousId + (header >> 4) : this.i16();
    if ((header & 15) <= 2) this.headerValue = (header & 15) === 1;
    return COMPACT_TYPES[header & 15];
  }

  list(): number {
    const header = this.byte();
    this.valueType = COMPACT_TYPES[header & 15];
    return this.count(header >> 4 === 15 ? this.size() : header >> 4);
  }

  map(): number {
    const count = this.size();
    const types = count === 0 ? 0 : this.byte();
    this.keyType = COMPACT_TYPES[types >> 4];
    this.valueType = COMPACT_TYPES[types & 15];
    return this.count(count);
  }

  bool(): boolean {
    const value = this.headerValue ?? this.byte() === 1;
    this.headerValue = undefined;
    return value;
  }

  i16(): number {
    return this.zigzag32();
  }

  i32(): number {
    return this.zigzag32();
  }

  i64(): number | bigint {
    return this.zigzag();
  }

  double(): number {
    return this.view.getFloat64(this.advance(8), true);
  }

  size(): number {
    return Number(this.varint());
  }
}

/** Each protocol's own id, which stands before whatever is stored in it. */
export const PROTOCOLS = {
  'thrift-binary': { id: 0x80, open: (): Protocol => new BinaryProtocol() },
  'thrift-compact': { id: 0x82, open: (): Protocol => new CompactProtocol() },
} as const;

export type ThriftInput = keyof typeof PROTOCOLS;

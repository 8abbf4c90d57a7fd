import { ScalarType as Scalar } from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import { type Field, isGroup } from './descriptors';

export const WIRE = { varint: 0, fixed64: 1, length: 2, startGroup: 3, endGroup: 4, fixed32: 5 } as const;

export function scalarWireType(scalar: Scalar): number {
  switch (scalar) {
    case Scalar.DOUBLE:
    case Scalar.FIXED64:
    case Scalar.SFIXED64:
      return WIRE.fixed64;
    case Scalar.FLOAT:
    case Scalar.FIXED32:
    case Scalar.SFIXED32:
      return WIRE.fixed32;
    case Scalar.STRING:
    case Scalar.BYTES:
      return WIRE.length;
    default:
      return WIRE.varint;
  }
}

/** The wire type of one value of a field, or of one entry of a map. A list may also come packed. */
export function wireTypeOf(field: Field): number {
  if (field.fieldKind === 'map') return WIRE.length;
  if (field.message) return isGroup(field) ? WIRE.startGroup : WIRE.length;
  return scalarWireType(field.scalar ?? Scalar.INT32);
}

/** Walks the fields of one message with every check. It serves where speed does not matter, unlike the kernel. */
export class WireReader {
  /** The field that `next` stopped at. */
  number = 0;
  wireType = 0;
  /** Where its tag starts. It ends at `position`. */
  fieldStart = 0;
  /** Its value, without a length prefix or group tags. */
  valueStart = 0;
  valueEnd = 0;

  /** `depth` counts the messages around these fields, this one included. */
  constructor(
    readonly bytes: Uint8Array,
    public position: number,
    readonly end: number,
    readonly depth = 1,
  ) {
    if (depth > LIMITS.recordNesting) {
      throw new BadRecordError(`messages are nested more than ${LIMITS.recordNesting} deep, the limit`);
    }
  }

  /** Moves over the next field; false at the end of the message. */
  next(): boolean {
    if (this.position >= this.end) return false;
    this.readTag();
    this.skipValue(this.wireType);
    return true;
  }

  /** A reader of the current field's value as a message. */
  child(): WireReader {
    return new WireReader(this.bytes, this.valueStart, this.valueEnd, this.depth + 1);
  }

  value(): Uint8Array {
    return this.bytes.subarray(this.valueStart, this.valueEnd);
  }

  /** The current field's varint value, as an unsigned 64-bit number. */
  varint(): bigint {
    let value = 0n;
    for (let at = this.valueEnd - 1; at >= this.valueStart; at--) value = (value << 7n) | BigInt(this.bytes[at] & 127);
    return BigInt.asUintN(64, value);
  }

  /** Moves over one value with no tag, as in a packed list. */
  skipValue(wireType: number): void {
    this.valueStart = this.position;
    if (wireType === WIRE.varint) this.readVarint();
    else if (wireType === WIRE.fixed64) this.advance(8);
    else if (wireType === WIRE.fixed32) this.advance(4);
    else if (wireType === WIRE.length) {
      const length = this.readVarint();
      this.valueStart = this.position;
      this.advance(length);
    } else if (wireType === WIRE.startGroup) {
      this.skipGroup();
      return;
    } else throw new BadRecordError(`field ${this.number} ends a group that never started`);
    this.valueEnd = this.position;
  }

  private skipGroup(): void {
    const group = new WireReader(this.bytes, this.position, this.end, this.depth + 1);
    for (;;) {
      if (group.position >= this.end) throw new BadRecordError(`group ${this.number} has no end`);
      group.readTag();
      if (group.wireType === WIRE.endGroup && group.number === this.number) break;
      group.skipValue(group.wireType);
    }
    this.valueEnd = group.fieldStart;
    this.position = group.position;
  }

  private readTag(): void {
    this.fieldStart = this.position;
    const tag = this.readVarint();
    if (tag > 0xffffffff || this.position - this.fieldStart > 5) throw new BadRecordError('a field tag is too long');
    this.number = tag >>> 3;
    this.wireType = tag & 7;
    if (this.number === 0 || this.wireType > WIRE.fixed32) {
      throw new BadRecordError(
        `a tag has field number ${this.number} and wire type ${this.wireType}, which is not protobuf`,
      );
    }
  }

  /** Exact up to 2^53, which is all that a tag or a length needs. */
  private readVarint(): number {
    let value = 0;
    for (let scale = 1, count = 0; count < 10; count++, scale *= 128) {
      if (this.position >= this.end) throw new BadRecordError('a varint runs past the end of its message');
      const byte = this.bytes[this.position++];
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new BadRecordError('a varint is longer than ten bytes');
  }

  private advance(length: number): void {
    const left = this.end - this.position;
    if (length > left) throw new BadRecordError(`field ${this.number} needs ${length} bytes, and ${left} are left`);
    this.position += length;
  }
}

import { BadRecordError } from '../../../schema/errors';
import { DECODED } from '../../../schema/format';
import { canonicalMessage, checkMessage } from '../canonical';
import type { Descriptors } from '../descriptors';
import { WIRE, WireReader } from '../wire';
import { isEmpty, type Payload, type Route } from './routes';
import { ANY_FIELD } from './unpacked-fields';

/** A length is written before it is known, so it is padded to the most that it can take. */
const LENGTH_BYTES = 5;
const TAG_BYTES = 5;
/** Up to here, a loop is quicker than making a view. */
const SHORT_COPY = 96;
const SLASH = 0x2f;

/** Copies a record, moving the payload of each Any of a listed type from `value` to that type's own field. */
export class PayloadMover {
  /** The copy is `bytes[0..length]`, until the next one is made. */
  bytes = new Uint8Array(4096);
  length = 0;
  /** `DECODED` bits for what the copy no longer shows. */
  flags = 0;

  constructor(
    private readonly descriptors: Descriptors,
    private readonly route: Route,
  ) {}

  /** False if something on the way occurs twice: only the merged Any tells what its payload is. */
  move(bytes: Uint8Array, start: number, end: number): boolean {
    this.length = 0;
    this.flags = 0;
    return this.message(new WireReader(bytes, start, end), this.route);
  }

  private message(reader: WireReader, route: Route): boolean {
    if (route.payloads.length > 0) return this.any(reader, route.payloads);
    const { bytes, depth } = reader;
    const seen: number[] = [];
    let copied = reader.position;
    while (!isEmpty(route) && reader.next()) {
      const { number, wireType, valueStart, valueEnd } = reader;
      const step = route.steps.get(number);
      if (!step || (wireType !== WIRE.length && wireType !== WIRE.startGroup)) continue;
      if (step.kind === 'single') {
        if (seen.includes(number)) return false;
        seen.push(number);
      }
      const inner = new WireReader(bytes, valueStart, valueEnd, step.kind === 'map' ? depth : depth + 1);
      const isGroup = wireType === WIRE.startGroup;
      this.copy(bytes, copied, isGroup ? valueStart : reader.fieldStart);
      if (!(isGroup ? this.message(inner, step.route) : this.field(number, inner, step.route))) return false;
      copied = valueEnd;
    }
    this.copy(bytes, copied, reader.end);
    return true;
  }

  private any(reader: WireReader, payloads: readonly Payload[]): boolean {
    const { bytes, end, depth } = reader;
    let payload: Payload | undefined;
    let hasUrl = false;
    let value: { field: number; start: number; end: number } | undefined;
    while (reader.next()) {
      const { number, wireType, fieldStart, valueStart, valueEnd } = reader;
      if (number === ANY_FIELD.value && wireType === WIRE.length) {
        if (value) return false;
        value = { field: fieldStart, start: valueStart, end: valueEnd };
      } else if (payloads.some((each) => each.number === number)) {
        this.flags |= DECODED.unknownFields;
      } else {
        this.copy(bytes, fieldStart, reader.position);
        if (number !== ANY_FIELD.typeUrl) continue;
        if (hasUrl) return false;
        hasUrl = true;
        payload = payloads.find(({ name }) => isUrlOf(name, bytes, valueStart, valueEnd));
      }
    }
    value ??= { field: end, start: end, end };
    if (payload && this.isReadable(payload, bytes, value.start, value.end, depth + 1)) {
      this.payload(payload, new WireReader(bytes, value.start, value.end, depth + 1));
      return true;
    }
    // A malformed payload leaves its record valid protobuf, so it stays in `value`, and the row is reported.
    if (payload) this.flags |= DECODED.inexact;
    this.copy(bytes, value.field, value.end);
    return true;
  }

  /** To the record a payload is only bytes, so one that holds something twice is merged by itself. */
  private payload({ number, message, route }: Payload, body: WireReader): void {
    const { bytes, position, end, depth } = body;
    const before = this.length;
    if (this.field(number, body, route)) return;
    this.length = before;
    this.flags |= DECODED.inexact | checkMessage(this.descriptors, message, bytes, position, end, depth);
    const merged = canonicalMessage(this.descriptors, message, [bytes.subarray(position, end)]);
    this.field(number, new WireReader(merged, 0, merged.length, depth), route);
  }

  private isReadable({ message }: Payload, bytes: Uint8Array, start: number, end: number, depth: number): boolean {
    try {
      checkMessage(this.descriptors, message, bytes, start, end, depth);
      return true;
    } catch (error) {
      if (error instanceof BadRecordError) return false;
      throw error;
    }
  }

  private field(number: number, body: WireReader, route: Route): boolean {
    this.reserve(TAG_BYTES + LENGTH_BYTES);
    let tag = number * 8 + WIRE.length;
    for (; tag > 127; tag >>>= 7) this.bytes[this.length++] = tag | 128;
    this.bytes[this.length++] = tag;
    const at = this.length;
    this.length += LENGTH_BYTES;
    if (!this.message(body, route)) return false;
    const size = this.length - at - LENGTH_BYTES;
    for (let index = 0; index < LENGTH_BYTES; index++) {
      this.bytes[at + index] = (size >>> (7 * index)) | (index < LENGTH_BYTES - 1 ? 128 : 0);
    }
    return true;
  }

  private copy(from: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    const { bytes, length } = this;
    if (end - start > SHORT_COPY) bytes.set(from.subarray(start, end), length);
    else for (let at = start; at < end; at++) bytes[length + at - start] = from[at];
    this.length += end - start;
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = new Uint8Array(2 * (this.length + more));
    larger.set(this.bytes.subarray(0, this.length));
    this.bytes = larger;
  }
}

/** Whether `bytes[start..end]` is `name`, alone or after a slash. */
function isUrlOf(name: Uint8Array, bytes: Uint8Array, start: number, end: number): boolean {
  const from = end - name.length;
  if (from < start || (from > start && bytes[from - 1] !== SLASH)) return false;
  for (let index = name.length - 1; index >= 0; index--) if (bytes[from + index] !== name[index]) return false;
  return true;
}

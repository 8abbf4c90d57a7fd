import type { DescMessage, Registry } from '@bufbuild/protobuf';
import { hasCustomJsonRepresentation } from '@bufbuild/protobuf/wkt';
import { BadRecordError } from '../../schema/errors';
import type { JsonKeys } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import { COUNTED } from '../../schema/notices';
import { within } from '../unknown-place';
import { ANY, typeNameIn } from './any/unpacked-fields';
import type { Descriptors, Field } from './descriptors';
import { WIRE, WireReader } from './wire';

/** A message, or a map's entry, at one place in the record. */
interface Scope {
  readonly path: string;
  readonly owner: string;
  /** The type of a known field: a scope for its fields, or null for a scalar. */
  open(number: number): Scope | null | undefined;
  /** What the numbers met so far turned out to be. */
  readonly steps: (Step | undefined)[];
}

interface Step {
  readonly inner?: Scope | null;
  /** Set for an unknown number, with the record in which it was last met. */
  readonly name?: string;
  metIn: number;
}

/** Past this many steps, all are forgotten: a message that holds itself has places without end. */
const MAX_STEPS = 10_000;

/**
 * Names the field numbers of a record, at any depth, that the schema lacks. See `Format.unknownFinder`. When a writer
 * has gained a field, it meets every record, so it builds no text and looks up no descriptor twice.
 */
export function unknownNumberFinder(descriptors: Descriptors): (record: Uint8Array) => Iterable<string> {
  let root = messageScope(descriptors, descriptors.record, '');
  let steps = 0;
  let records = 0;
  let found: string[] = [];

  const learn = (scope: Scope, number: number): Step => {
    const inner = scope.open(number);
    const name = inner === undefined ? `field number ${number} of ${scope.owner}${within(scope.path)}` : undefined;
    const step = { inner, name, metIn: 0 };
    scope.steps[number] = step;
    steps++;
    return step;
  };

  // An import is a getter, which costs in this loop.
  const { varint, length, fixed32, fixed64, startGroup } = WIRE;
  const [{ recordNesting }, most] = [LIMITS, COUNTED];
  const visit = (scope: Scope, bytes: Uint8Array, start: number, end: number, depth: number): void => {
    if (depth > recordNesting) return;
    for (let at = start; at < end && found.length < most; ) {
      const tag = bytes[at];
      let number = tag >> 3;
      let wireType = tag & 7;
      let valueStart = at + 2;
      let valueEnd = at + 2;
      // The usual field, with a tag of one byte and no long length, needs no reader.
      if (tag < 128 && wireType === varint) {
        for (at += 2; bytes[at - 1] > 127; ) at++;
      } else if (tag < 128 && wireType === length && bytes[at + 1] < 128) {
        valueEnd += bytes[at + 1];
        at = valueEnd;
      } else if (tag < 128 && (wireType === fixed64 || wireType === fixed32)) {
        at += wireType === fixed64 ? 9 : 5;
      } else {
        const reader = new WireReader(bytes, at, end, depth);
        reader.next();
        ({ number, wireType, valueStart, valueEnd, position: at } = reader);
      }
      if (at > end) return;
      const step = scope.steps[number] ?? learn(scope, number);
      if (step.inner) {
        const isMessage = wireType === length || wireType === startGroup;
        if (isMessage) visit(step.inner, bytes, valueStart, valueEnd, depth + 1);
      } else if (step.name && step.metIn !== records) {
        step.metIn = records;
        found.push(step.name);
      }
    }
  };

  return (bytes) => {
    if (steps > MAX_STEPS) [root, steps] = [messageScope(descriptors, descriptors.record, ''), 0];
    records++;
    found = [];
    try {
      visit(root, bytes, 0, bytes.length, 1);
    } catch (error) {
      // A message that is stored as bytes may not have been checked.
      if (!(error instanceof BadRecordError)) throw error;
    }
    return found;
  };
}

function messageScope(descriptors: Descriptors, message: DescMessage, path: string): Scope {
  const open: Scope['open'] = (number) => {
    const field = descriptors.fieldsOf(message).get(number);
    if (!field) return undefined;
    const below = path ? `${path}.${field.name}` : field.name;
    const value = field.message ? messageScope(descriptors, field.message, below) : null;
    if (field.fieldKind !== 'map') return value;
    return { path: below, owner: 'a map entry', open: (part) => [null, value][part - 1], steps: [] };
  };
  return { path, owner: message.typeName, open, steps: [] };
}

/** Their JSON is not an object of their fields. */
const OWN_JSON = /^google\.protobuf\.(Struct|Value|ListValue)$/;
const LEAF = {};

/** The keys of a message in ProtoJSON. */
export function messageKeys(message: DescMessage, registry: Registry): JsonKeys {
  if (message.typeName === ANY) return payloadKeys(registry);
  let fields: Map<string, ReturnType<JsonKeys>> | undefined;
  return (key) => {
    // Made on first use, since a message may hold itself.
    fields ??= new Map(
      message.fields.flatMap((field) => {
        const known = { name: field.name, keys: keysIn(field, registry) };
        return [field.name, field.jsonName].map((name) => [name, known] as const);
      }),
    );
    return fields.get(key) ?? (key.startsWith('[') ? LEAF : undefined);
  };
}

/** An Any has the keys of the type that it names. */
function payloadKeys(registry: Registry): JsonKeys {
  const known = new Map<DescMessage, JsonKeys>();
  return (key, holder) => {
    const type = registry.getMessage(typeNameIn(String(holder?.['@type'])));
    if (!type || key === '@type') return LEAF;
    const keys = known.get(type) ?? messageKeys(type, registry);
    known.set(type, keys);
    if (!hasCustomJsonRepresentation(type)) return keys(key);
    if (key !== 'value') return undefined;
    return type.typeName === ANY ? { keys } : LEAF;
  };
}

function keysIn({ message, fieldKind }: Field, registry: Registry): JsonKeys | undefined {
  if (!message || OWN_JSON.test(message.typeName)) return undefined;
  const entry = { keys: messageKeys(message, registry) };
  return fieldKind === 'map' ? (): typeof entry => entry : entry.keys;
}

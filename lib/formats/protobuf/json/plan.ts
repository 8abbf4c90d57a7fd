import { type DescEnum, type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf';
import { FeatureSet_FieldPresence as Presence } from '@bufbuild/protobuf/wkt';
import { ANY } from '../any/unpacked-fields';
import { DATE, TIMESTAMP, WRAPPERS } from '../columns';
import { isGroup } from '../descriptors';
import { idBytes } from '../otlp-ids';
import { WIRE } from '../wire';

/* The structs and numbers here are those of lib/parquet/kernel/json/plan.ts. */

export interface PlanExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  allocate(bytes: number): number;
  reserveJsonNames(capacity: number): void;
  reserveJsonNotes(mostSlots: number): void;
  addJsonName(owner: number, text: number, length: number, meaning: number): void;
}

const TYPE = { other: 0, message: 11, enum: 14, closedEnum: 19, date: 22, wrapper: 23 } as const;
const SHAPE = { explicit: 0, implicit: 1, required: 2, list: 3, packed: 4, map: 5 } as const;
const FIELD_BYTES = 24;
const MESSAGE_BYTES = 12;

/** The types that have a spelling of their own. */
const SPELT: ReadonlyMap<string, number> = new Map([
  [TIMESTAMP, 20],
  ['google.protobuf.Duration', 21],
  ['google.protobuf.Struct', 24],
  ['google.protobuf.ListValue', 25],
  ['google.protobuf.Value', 26],
  ['google.protobuf.FieldMask', TYPE.other],
  ['google.protobuf.NullValue', TYPE.other],
  [ANY, TYPE.other],
  ...[...WRAPPERS].map((name) => [name, TYPE.wrapper] as const),
]);

const isObject = (message?: DescMessage): message is DescMessage => !!message && !SPELT.has(message.typeName);

/** Describes `record` in the kernel's memory, and returns where. Undefined if its JSON is not an object of fields. */
export function planJson(kernel: PlanExports, record: DescMessage): number | undefined {
  return isObject(record) && record.typeName !== DATE ? new Planner(kernel).plan(record) : undefined;
}

class Planner {
  private readonly owners = new Map<DescMessage | DescEnum, number>();
  private readonly names: (readonly [owner: number, text: string, meaning: number])[] = [];

  constructor(private readonly kernel: PlanExports) {}

  plan(record: DescMessage): number {
    const { kernel, names } = this;
    const messages = new Set([record]);
    for (const { fields } of messages) for (const { message } of fields) if (isObject(message)) messages.add(message);
    const recursive = withinRecursion(messages);
    for (const message of messages) this.owners.set(message, kernel.allocate(MESSAGE_BYTES));
    const slots = [...messages].map((message) => this.addMessage(message, recursive.has(message)));
    kernel.reserveJsonNotes(slots.reduce((most, count) => Math.max(most, count)));

    kernel.reserveJsonNames(2 ** Math.ceil(Math.log2(3 * names.length + 1)));
    for (const [owner, text, meaning] of names) {
      const at = kernel.allocate(Buffer.byteLength(text));
      kernel.addJsonName(owner, at, Buffer.from(kernel.memory.buffer).write(text, at), meaning);
    }
    return this.owners.get(record) as number;
  }

  /** Returns its number of slots. */
  private addMessage(message: DescMessage, isOrdered: boolean): number {
    const { fields, oneofs } = message;
    const owner = this.owners.get(message) as number;
    const keys = fields.flatMap(({ name, jsonName }) => [...new Set([name, jsonName])]);
    const hasClash = new Set(keys).size < keys.length;
    for (const [slot, field] of fields.entries()) {
      const type = hasClash || isGroup(field) || idBytes(field) ? TYPE.other : typeOf(field);
      const oneofSlot = field.oneof ? fields.length + oneofs.indexOf(field.oneof) : slot;
      const shape = shapeOf(field);
      const tag = tagOf(field.number, shape === SHAPE.packed || shape === SHAPE.map ? TYPE.message : type);
      const inner = field.fieldKind === 'map' ? this.addEntry(field, type) : this.innerOf(field);
      const at = this.store([tag, type, shape, slot, oneofSlot, inner]);
      for (const key of new Set([field.name, field.jsonName])) this.names.push([owner, JSON.stringify(key), at]);
    }
    const slots = fields.length + oneofs.length;
    const required = fields.filter(({ presence }) => presence === Presence.LEGACY_REQUIRED).length;
    this.store([slots, required, Number(isOrdered)], owner);
    return slots;
  }

  private addEntry(field: DescField & { fieldKind: 'map' }, type: number): number {
    const value = this.innerOf(field);
    const at = this.kernel.allocate(2 * FIELD_BYTES);
    this.store([tagOf(2, type), type, SHAPE.explicit, 0, 0, value], at + FIELD_BYTES);
    return this.store([tagOf(1, field.mapKey), field.mapKey, SHAPE.explicit, 0, 0, 0], at);
  }

  private innerOf({ message, enum: values }: DescField): number {
    if (values) return this.owners.get(values) ?? this.addEnum(values);
    if (!message) return 0;
    if (!WRAPPERS.has(message.typeName)) return this.owners.get(message) ?? 0;
    const type = typeOf(message.fields[0]);
    return this.store([tagOf(1, type), type, SHAPE.implicit, 0, 0, 0]);
  }

  private addEnum(type: DescEnum): number {
    const owner = this.kernel.allocate(1);
    this.owners.set(type, owner);
    for (const { name, number } of type.values) {
      this.names.push([owner, JSON.stringify(name), number]);
      if (!type.open) this.names.push([owner, String(number), number]);
    }
    return owner;
  }

  private store(words: readonly number[], at: number = this.kernel.allocate(4 * words.length)): number {
    new Uint32Array(this.kernel.memory.buffer, at, words.length).set(words);
    return at;
  }
}

/** The messages that hold themselves, and all that those hold: past `recursionDepth`, their bytes are a column. */
function withinRecursion(messages: ReadonlySet<DescMessage>): ReadonlySet<DescMessage | undefined> {
  let left: ReadonlySet<DescMessage | undefined> = messages;
  for (let size = -1; size !== left.size; ) {
    size = left.size;
    left = new Set([...left].flatMap((holder) => holder?.fields.map(({ message }) => message).filter(isObject) ?? []));
  }
  return left;
}

function typeOf({ message, enum: values, scalar }: DescField): number {
  if (message) return SPELT.get(message.typeName) ?? (message.typeName === DATE ? TYPE.date : TYPE.message);
  if (values) return SPELT.get(values.typeName) ?? (values.open ? TYPE.enum : TYPE.closedEnum);
  return scalar;
}

function shapeOf(field: DescField): number {
  if (field.fieldKind === 'map') return SHAPE.map;
  if (field.fieldKind === 'list') return field.packed ? SHAPE.packed : SHAPE.list;
  if (field.presence === Presence.LEGACY_REQUIRED) return SHAPE.required;
  return field.presence === Presence.IMPLICIT ? SHAPE.implicit : SHAPE.explicit;
}

function tagOf(number: number, type: number): number {
  const { DOUBLE, FIXED64, SFIXED64, FLOAT, FIXED32, SFIXED32, STRING, BYTES } = ScalarType;
  if ([DOUBLE, FIXED64, SFIXED64].includes(type)) return 8 * number + WIRE.fixed64;
  if ([FLOAT, FIXED32, SFIXED32].includes(type)) return 8 * number + WIRE.fixed32;
  const hasLength = [STRING, BYTES, TYPE.message].includes(type) || type > TYPE.closedEnum;
  return 8 * number + (hasLength ? WIRE.length : WIRE.varint);
}

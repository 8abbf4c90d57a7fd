import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import {
  type DescriptorProto,
  type FieldDescriptorProto,
  FileDescriptorSetSchema,
  FieldDescriptorProto_Label as Label,
  OneofDescriptorProtoSchema,
  FieldDescriptorProto_Type as Type,
} from '@bufbuild/protobuf/wkt';
import { type Random, seeded } from '../../../bench/support/random';
import { protobufColumns } from '../../../lib/formats/protobuf/columns';
import { openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import type { TableShape } from '../../../lib/schema/table-schema';
import { randomRecord } from '../../fuzz/random-record';
import { randomTables } from '../../fuzz/random-schema';
import { referenceValue } from '../../support/reference';
import { messages, migrated, stored } from './rows';

const FAMILIES = [
  [Type.INT32, Type.INT64, Type.UINT32, Type.UINT64, Type.BOOL],
  [Type.SINT32, Type.SINT64],
  [Type.FIXED32, Type.SFIXED32],
  [Type.FIXED64, Type.SFIXED64],
];

function changeType(field: FieldDescriptorProto, random: Random, isKey: boolean) {
  if (field.defaultValue) return;
  if (field.type === Type.ENUM) Object.assign(field, { type: Type.INT32, typeName: '' });
  if (field.type === Type.STRING && !isKey) field.type = Type.BYTES;
  field.type = random.pick(FAMILIES.find((family) => family.includes(field.type)) ?? [field.type]);
}

function changeMessage(message: DescriptorProto, random: Random) {
  const sometimes = (odds: number) => random.below(odds) === 0;
  const entries = message.nestedType.filter(({ options }) => options?.mapEntry);
  const isMap = ({ typeName }: FieldDescriptorProto) => entries.some(({ name }) => typeName.endsWith(`.${name}`));
  const isFree = (field: FieldDescriptorProto) =>
    !Object.hasOwn(field, 'oneofIndex') && !isMap(field) && !field.options && !field.defaultValue;
  const joiners: FieldDescriptorProto[] = [];
  for (const field of message.field) {
    if (sometimes(2)) changeType(field, random, false);
    if (sometimes(5) && field.type !== Type.GROUP) field.name += '_renamed';
    if (!isFree(field) || !sometimes(2)) continue;
    // The reference misreads a packed list as one number.
    const isSized = [Type.STRING, Type.BYTES].includes(field.type);
    if (field.label === Label.REPEATED) field.label = isSized ? Label.OPTIONAL : field.label;
    else if (sometimes(2)) field.label = Label.REPEATED;
    else joiners.push(field);
  }
  for (const field of joiners) field.oneofIndex = message.oneofDecl.length;
  if (joiners.length > 0) message.oneofDecl.push(create(OneofDescriptorProtoSchema, { name: 'joined' }));
  const removable = message.field.slice(1).find(isFree);
  if (removable && sometimes(3)) message.field.splice(message.field.indexOf(removable), 1);
  for (const entry of entries) {
    for (const part of entry.field) if (sometimes(2)) changeType(part, random, part.number === 1);
    if (sometimes(3)) entry.options!.mapEntry = false;
  }
}

/** A shape that protobuf calls compatible, with other settings. */
function changedShape({ source, columns }: TableShape, random: Random): TableShape {
  const set = fromBinary(FileDescriptorSetSchema, Buffer.from(source.content, 'base64'));
  const file = set.file.find((each) => source.message.startsWith(`${each.package}.`))!;
  for (const message of file.messageType) changeMessage(message, random);
  const next = { ...source, content: Buffer.from(toBinary(FileDescriptorSetSchema, set)).toString('base64') };
  const fields = protobufColumns(next, {
    enums: random.pick(['name', 'number'] as const),
    timestamps: random.pick(['micros', 'exact'] as const),
    recursionDepth: 1 + random.below(2),
  });
  return { source: next, columns: [...fields, ...columns.filter(({ hidden }) => hidden)], partitionBy: [], sortBy: [] };
}

/** Set RETYPE_SCHEMAS for a longer run. */
const SEEDS = Array.from({ length: Number(process.env.RETYPE_SCHEMAS ?? 8) }, (_, seed) => seed);

test('migrated rows read as the new schema reads their records, and migrating back restores them', () => {
  const seen = { rows: 0, kept: 0 };
  for (const { seed, definition, descriptors } of randomTables(SEEDS)) {
    const random = seeded(seed);
    const shape = changedShape(definition.shape, random);
    const next = openDescriptors(shape.source);
    // As a serializer writes them: in field order, and without the zeros of fields that have no presence.
    const records = Array.from({ length: 20 }, () => {
      const bytes = randomRecord(descriptors, random, { irregular: false, surplus: false });
      const unknown = random.below(4) === 0 ? [0x80, 0xfa, 0x01, 5] : [];
      return Uint8Array.from([...toBinary(descriptors.record, fromBinary(descriptors.record, bytes)), ...unknown]);
    });
    const before = stored(definition.shape, records, 'protobuf');
    const after = migrated(before, shape);
    const back = messages(migrated(after, definition.shape));
    const direct = messages(stored(shape, records, 'protobuf'));
    const asNew = (bytes: Uint8Array) => referenceValue(next.registry, next.record, bytes, false);
    const asOld = (bytes: Uint8Array) => referenceValue(descriptors.registry, descriptors.record, bytes);
    messages(after).forEach(({ columns, raw }, row) => {
      const check = (name: string, actual: unknown, expected: unknown) =>
        expect({ seed, row, [name]: actual }).toStrictEqual({ seed, row, [name]: expected });
      check('ingest', asNew(columns), asNew(direct[row].columns));
      check('reference', asNew(raw ?? columns), asNew(records[row]));
      check('back', asOld(back[row].raw ?? back[row].columns), asOld(records[row]));
      seen.rows++;
      if (raw) seen.kept++;
    });
  }
  expect(seen.kept).toBeGreaterThan(0);
  expect(seen.kept).toBeLessThan(seen.rows * 0.8);
});

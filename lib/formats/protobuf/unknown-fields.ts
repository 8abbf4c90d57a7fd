import type { DescMessage } from '@bufbuild/protobuf';
import { BadRecordError } from '../../schema/errors';
import type { JsonKeys } from '../../schema/format';
import { Place, within } from '../unknown-place';
import type { Descriptors, Field } from './descriptors';
import { WIRE, WireReader } from './wire';

const numberIn =
  (owner: string) =>
  (number: number, path: string): string =>
    `field number ${number} of ${owner}${within(path)}`;

/** Names the field numbers of a record, at any depth, that the schema lacks. See `Format.unknownFinder`. */
export function unknownNumberFinder({ record, fieldsOf }: Descriptors): (record: Uint8Array) => Iterable<string> {
  const root = new Place(numberIn(record.typeName));

  const visitMessage = (message: DescMessage, reader: WireReader, place: Place<number>, found: Set<string>): void => {
    const fields = fieldsOf(message);
    while (reader.next()) {
      const field = fields.get(reader.number);
      if (!field) found.add(place.nameOf(reader.number));
      else if (reader.wireType !== WIRE.length && reader.wireType !== WIRE.startGroup) continue;
      else if (field.fieldKind === 'map') visitEntry(field, reader.child(), place, found);
      else if (field.message) {
        visitMessage(field.message, reader.child(), place.child(field.name, numberIn(field.message.typeName)), found);
      }
    }
  };

  const visitEntry = ({ name, message }: Field, entry: WireReader, place: Place<number>, found: Set<string>): void => {
    while (entry.next()) {
      if (entry.number > 2) found.add(place.child(`${name}[]`, numberIn('a map entry')).nameOf(entry.number));
      else if (entry.number === 2 && message) {
        visitMessage(message, entry.child(), place.child(name, numberIn(message.typeName)), found);
      }
    }
  };

  return (bytes) => {
    const found = new Set<string>();
    try {
      visitMessage(record, new WireReader(bytes, 0, bytes.length), root, found);
    } catch (error) {
      // A message that is stored as bytes may not have been checked.
      if (!(error instanceof BadRecordError)) throw error;
    }
    return found;
  };
}

/** Their JSON is not an object of their fields. */
const OWN_JSON = /^google\.protobuf\.(Any|Struct|Value|ListValue)$/;
const LEAF = {};

/** The keys of a message in ProtoJSON. */
export function messageKeys(message: DescMessage): JsonKeys {
  let fields: Map<string, ReturnType<JsonKeys>> | undefined;
  return (key) => {
    // Made on first use, since a message may hold itself.
    fields ??= new Map(
      message.fields.flatMap((field) => {
        const known = { name: field.name, keys: keysIn(field) };
        return [field.name, field.jsonName].map((name) => [name, known] as const);
      }),
    );
    return fields.get(key) ?? (key.startsWith('[') ? LEAF : undefined);
  };
}

function keysIn({ message, fieldKind }: Field): JsonKeys | undefined {
  if (!message || OWN_JSON.test(message.typeName)) return undefined;
  const entry = { keys: messageKeys(message) };
  return fieldKind === 'map' ? (): typeof entry => entry : entry.keys;
}

import { type DescEnum, type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import { absentValue } from '../../../schema/absent-value';
import { type Column, type ColumnType, leavesOf, PARENT_COLUMN, type Value } from '../../../schema/column';
import { BadRecordError } from '../../../schema/errors';
import type { JsonWriter } from '../../../schema/format';
import {
  joinObjects,
  listPrinter,
  type Member,
  mapPrinter,
  objectPrinter,
  type Printer,
  plainMember,
  plainPrinter,
} from '../../../schema/json-writer';
import { ANY, ANY_FIELD, typeNameIn } from '../any/unpacked-fields';
import { canonicalMessage, checkMessage } from '../canonical';
import { JSON_TYPES, ORIGIN, SHALLOW, shallowColumns } from '../columns';
import type { Descriptors, Field } from '../descriptors';
import { KNOWN_FORMS } from './json-known';
import { dateParts, fieldOf, rowBytes, shallowReader } from './values';

/** Each Any starts its own count of nested messages, so the stack needs a bound on Any inside Any too. */
const MAX_ANY_NESTING = 8;

interface Context {
  readonly descriptors: Descriptors;
  /** Printers of canonical bytes. They are compiled at first use, because a type may contain itself. */
  readonly printers: Map<DescMessage, Printer>;
  anyNesting: number;
}

/** Writes rows as ProtoJSON with `.proto` names. A value that has no such form is written as a plain struct. */
export function protobufJsonWriter(descriptors: Descriptors, columns: readonly Column[]): JsonWriter {
  const context: Context = { descriptors, printers: new Map(), anyNesting: 0 };
  const members = membersOf(context, descriptors.row, columns);
  const printHidden = objectPrinter(members.filter(({ index }) => columns[index].hidden));
  // A row is an object of its columns even where its type is a well-known one, but for an Any that is unpacked.
  const isAny = columns.some(({ alternatives }) => alternatives !== undefined);
  const printAny = isAny && anyPrinter(context, columns, members);
  const printRow: Printer = printAny
    ? (row): string => joinObjects(printAny(row), printHidden(row))
    : objectPrinter(members);
  // A record has no name for a removed field, so a selection that holds one inside a message needs the columns.
  const needsColumns = leavesOf(columns).some((leaf) => !leaf.columns[0].hidden && leaf.columns.some((c) => c.hidden));
  let printKept: Printer | undefined;

  const write: JsonWriter = (row, raw) => {
    const kept = raw && !needsColumns && readable(descriptors, descriptors.row, () => rowBytes(descriptors, raw));
    if (!kept) return printRow(row);
    printKept ??= canonicalPrinter(context, descriptors.row, isAny);
    return joinObjects(printKept(kept), printHidden(row));
  };
  return isAny ? write : Object.assign(write, { members });
}

function membersOf(context: Context, message: DescMessage, columns: readonly Column[]): Member[] {
  return columns.map((column, index) => {
    const { type, name, hidden } = column;
    if (hidden === 'system' && name === PARENT_COLUMN && type.kind === 'struct') {
      const print = objectPrinter(membersOf(context, context.descriptors.record, type.fields));
      return { key: name, index, absent: null, print };
    }
    if (hidden) return plainMember(column, index);
    const field = fieldOf(context.descriptors, message, column);
    const extension = field.kind === 'extension' && !column.unpacked;
    return {
      key: extension ? `[${field.typeName}]` : name,
      index,
      absent: absentValue(column),
      print: fieldPrinter(context, field, type),
      omitEmpty: extension && type.kind === 'list',
    };
  });
}

function fieldPrinter(context: Context, field: Field, type: ColumnType): Printer {
  if (type.kind === 'list') return listPrinter(fieldPrinter(context, field, type.element));
  if (type.kind === 'map') return mapPrinter(type.key, fieldPrinter(context, field, type.value));
  if (field.enum) return enumPrinter(field.enum);
  return field.message ? messagePrinter(context, field.message, type) : scalarPrinter(field.scalar, type);
}

/** An unsigned 32-bit integer has a 64-bit column, but is a JSON number. */
function scalarPrinter(scalar: Scalar | undefined, type: ColumnType): Printer {
  return scalar === Scalar.UINT32 || scalar === Scalar.FIXED32 ? String : plainPrinter(type);
}

/** Takes a number, a name or digits. */
function enumPrinter({ typeName, values }: DescEnum): Printer {
  if (typeName === 'google.protobuf.NullValue') return () => 'null';
  const texts = new Map<Value, string>();
  for (const { name, number, jsonName } of values) {
    const text = texts.get(number) ?? JSON.stringify(jsonName ?? name);
    texts.set(number, text).set(String(number), text).set(name, text);
  }
  return (value) =>
    texts.get(value) ?? (/^(0|-?[1-9]\d*)$/.test(String(value)) ? String(value) : JSON.stringify(value));
}

function messagePrinter(context: Context, message: DescMessage, type: ColumnType): Printer {
  if (type.kind === 'struct') return structPrinter(context, message, type.fields);
  if (type.origin === ORIGIN.empty) return () => '{}';
  if (type.origin === ORIGIN.serialized) return serializedPrinter(context, message, type);
  if (type.origin === SHALLOW) return (bytes) => printerOf(context, message)(bytes);
  if (JSON_TYPES.has(message.typeName)) return String;
  if (type.kind !== 'date') return scalarPrinter(message.fields[0].scalar, type);
  return (days) => {
    const [year, month, day] = dateParts(days as number);
    return `{"year":${year},"month":${month},"day":${day}}`;
  };
}

function structPrinter(context: Context, message: DescMessage, columns: readonly Column[]): Printer {
  const members = membersOf(context, message, columns);
  if (message.typeName === ANY) return anyPrinter(context, columns, members);
  const plain = objectPrinter(members);
  const form = KNOWN_FORMS.get(message.typeName);
  if (!form || columns.length !== message.fields.length) return plain;
  const byNumber = members.toSorted((a, b) => Number(columns[a.index].id) - Number(columns[b.index].id));
  return (struct) => {
    const values = byNumber.map(({ index, absent }) => (struct as Value[])[index] ?? absent);
    return form(values, byNumber) ?? plain(struct);
  };
}

/** A selection of some of an Any's columns is a plain struct, and so is an Any whose payload cannot be read. */
function anyPrinter(context: Context, columns: readonly Column[], members: readonly Member[]): Printer {
  const plain = objectPrinter(members.filter(({ index }) => !columns[index].hidden));
  const [url, value] = [ANY_FIELD.typeUrl, ANY_FIELD.value].map((id) => columns.findIndex((each) => each.id === id));
  const payloads = members.filter(({ index }) => columns[index].unpacked);
  if (url < 0 || value < 0 || payloads.length !== (columns[value].alternatives ?? 0)) return plain;
  return (struct) => {
    const values = struct as Value[];
    const typeUrl = (values[url] ?? '') as string;
    const bytes = (values[value] ?? new Uint8Array()) as Uint8Array;
    const payload = payloads.find(({ index }) => values[index] !== null);
    if (!payload && typeUrl === '' && bytes.length === 0) return '{}';
    const typeName = typeNameIn(typeUrl);
    const text = payload ? payload.print(values[payload.index]) : printPacked(context, typeName, bytes);
    if (text === undefined) return plain(struct);
    const wrapped = typeName === ANY || KNOWN_FORMS.has(typeName);
    return joinObjects(`{"@type":${JSON.stringify(typeUrl)}}`, wrapped ? `{"value":${text}}` : text);
  };
}

function printPacked(context: Context, typeName: string, bytes: Uint8Array): string | undefined {
  const { descriptors } = context;
  const message = descriptors.registry.getMessage(typeName);
  const body = message && context.anyNesting < MAX_ANY_NESTING && readable(descriptors, message, () => bytes);
  if (!body) return undefined;
  context.anyNesting++;
  const text = printerOf(context, message)(body);
  context.anyNesting--;
  return text;
}

/** Stored bytes that a later schema cannot read are written as base64. */
function serializedPrinter(context: Context, message: DescMessage, type: ColumnType): Printer {
  const printBytes = plainPrinter(type);
  return (bytes) => {
    const body = readable(context.descriptors, message, () => bytes as Uint8Array);
    return body ? printerOf(context, message)(body) : printBytes(bytes);
  };
}

function printerOf(context: Context, message: DescMessage): Printer {
  let printer = context.printers.get(message);
  if (!printer) {
    printer = canonicalPrinter(context, message, true);
    context.printers.set(message, printer);
  }
  return printer;
}

function canonicalPrinter(context: Context, message: DescMessage, knownForms: boolean): Printer {
  const columns = shallowColumns(context.descriptors, message);
  const print = knownForms
    ? structPrinter(context, message, columns)
    : objectPrinter(membersOf(context, message, columns));
  const read = shallowReader(context.descriptors, message);
  return (bytes) => print(read(bytes as Uint8Array));
}

/** The canonical form of some bytes, or undefined if they are no such message. */
function readable(descriptors: Descriptors, message: DescMessage, find: () => Uint8Array): Uint8Array | undefined {
  try {
    const bytes = find();
    checkMessage(descriptors, message, bytes, 0, bytes.length);
    return canonicalMessage(descriptors, message, [bytes]);
  } catch (error) {
    if (error instanceof BadRecordError) return undefined;
    throw error;
  }
}

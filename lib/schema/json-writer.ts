import { absentValue } from './absent-value';
import type { Column, ColumnType, ScalarType, Value } from './column';
import type { JsonWriter, Member } from './format';
import { bytesJson, doubleJson, floatJson, instantJson, splitMicros } from './json-scalars';
import { formatDate, formatDecimal } from './scalar-text';

export type { Member };

/** The JSON text of a value that is not null. */
export type Printer = (value: Value) => string;

/**
 * Writes rows as JSON objects from their column types alone: nulls left out, 64-bit integers and decimals as strings,
 * binary as base64, timestamps as RFC 3339, and dates as ISO 8601.
 */
export function jsonWriter(columns: readonly Column[]): JsonWriter {
  const members = columns.map(plainMember);
  return Object.assign(objectPrinter(members), { members });
}

export const quotedDigits: Printer = (value) => `"${value}"`;

export function plainMember(column: Column, index: number): Member {
  return { key: column.name, index, absent: absentValue(column), print: plainPrinter(column.type) };
}

export function plainPrinter(type: ColumnType): Printer {
  switch (type.kind) {
    case 'struct':
      return objectPrinter(type.fields.map(plainMember));
    case 'list':
      return listPrinter(plainPrinter(type.element));
    case 'map':
      return mapPrinter(type.key, plainPrinter(type.value));
    case 'boolean':
    case 'int32':
      return String;
    case 'int64':
      return quotedDigits;
    case 'decimal':
      return (value) => `"${formatDecimal(value as bigint, type.scale)}"`;
    case 'float':
      return floatJson as Printer;
    case 'double':
      return doubleJson as Printer;
    case 'string':
      return JSON.stringify;
    case 'binary':
      return bytesJson as Printer;
    case 'date':
      return (value) => `"${formatDate(value as number)}"`;
    case 'timestamp':
      if (type.local) return (value) => instantJson(...splitMicros(value as bigint)).replace('Z', '');
      return (value) => instantJson(...splitMicros(value as bigint));
  }
}

export function objectPrinter(members: readonly Member[]): Printer {
  const compiled = members.map(({ key, index, absent, print, omitEmpty = false }) => {
    const first = `{${JSON.stringify(key)}:`;
    return { first, later: `,${first.slice(1)}`, index, absent, print, omitEmpty };
  });
  return (struct) => {
    let text = '';
    for (const { first, later, index, absent, print, omitEmpty } of compiled) {
      const value = (struct as Value[])[index] ?? absent;
      if (value === null || (omitEmpty && (value as Value[]).length === 0)) continue;
      text += (text === '' ? first : later) + print(value);
    }
    return text === '' ? '{}' : `${text}}`;
  };
}

/** One object with the members of two that a printer wrote. */
export function joinObjects(first: string, second: string): string {
  if (first === '{}') return second;
  return second === '{}' ? first : `${first.slice(0, -1)},${second.slice(1)}`;
}

export function listPrinter(print: Printer): Printer {
  return (list) => {
    let text = '';
    for (const element of list as Value[]) {
      text += (text === '' ? '' : ',') + (element === null ? 'null' : print(element));
    }
    return `[${text}]`;
  };
}

export function mapPrinter(keyType: ScalarType, print: Printer): Printer {
  const printKey = plainPrinter(keyType);
  return (pairs) => {
    let text = '';
    for (const [key, value] of pairs as Value[][]) {
      const name = printKey(key);
      text += `${text === '' ? '' : ','}${name[0] === '"' ? name : `"${name}"`}:${value === null ? 'null' : print(value)}`;
    }
    return `{${text}}`;
  };
}

import { isUtf8 } from 'node:buffer';
import type { Column, ColumnType } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import { parseExactJson } from '../../schema/exact-json';
import { inField } from '../../schema/json-reader';
import { isSecondsAndNanos } from '../../schema/time-text';
import { plainName } from './field-names';
import type { Header } from './header';
import { AmbiguousValue, Spellings } from './spellings';

export type JsonObject = Record<string, unknown>;

const NO_VALUE = /^(|null|n\/?a|#n\/a|\\n|none|-)$/i;

/** The cells of one line as the JSON object that the table's schema reads. Undefined for a line that holds no record. */
export function rowJson(
  latin1: readonly string[],
  { headings, isPadded }: Header,
  spellings: Spellings,
): JsonObject | undefined {
  const cells = latin1.map(decodeCell);
  const isHeader = headings.every(({ text }, index) => cells[index]?.trim() === text);
  if (isHeader || cells.every((cell) => /^[\s\cZ]*$/.test(cell))) return undefined;
  const named = headings.findLastIndex(({ text }) => text !== '') + 1;
  if (cells.length < named || cells.slice(headings.length).some((cell) => cell.trim() !== '')) {
    throw new BadRecordError(`it has ${cells.length} cells, and the header has ${headings.length}`);
  }

  const row: JsonObject = Object.create(null);
  let ambiguity: AmbiguousValue | undefined;
  for (const [index, { text, key, path }] of headings.entries()) {
    const cell = (isPadded ? cells[index]?.trim() : cells[index]) ?? '';
    try {
      if (path) setField(row, path, cell, spellings);
      else if (cell !== '') row[key] = cell;
    } catch (error) {
      // A later cell may yet settle it.
      if (!(error instanceof AmbiguousValue)) throw inField(error, text);
      ambiguity ??= error;
    }
  }
  if (ambiguity) throw ambiguity;
  return row;
}

function decodeCell(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, 'latin1');
  if (!isUtf8(bytes)) throw new BadRecordError('a cell is not UTF-8, as the text before it is; see encoding');
  return bytes.toString();
}

/** Whether a cell is a value of this type just as it stands. */
export function takesText(type: ColumnType): boolean {
  return type.kind === 'string' && !type.symbols && !/Struct|\.(List)?Value$/.test(type.origin ?? '');
}

/** Puts a cell into `row` as the field at `path`, unless it spells no value. */
export function setField(row: JsonObject, path: readonly Column[], cell: string, spellings: Spellings): void {
  const { name, type, required } = path[path.length - 1];
  const isText = takesText(type);
  const isEnumName =
    type.kind === 'string' && type.symbols?.some(([, symbol]) => plainName(symbol) === plainName(cell));
  if (isText ? cell === '' && !(required && path.length === 1) : NO_VALUE.test(cell.trim()) && !isEnumName) return;
  const value = isText ? cell : cellJson(cell.trim(), type, spellings);
  let parent = row;
  for (const above of path.slice(0, -1)) {
    if (!Object.hasOwn(parent, above.name) || parent[above.name] === null) parent[above.name] = Object.create(null);
    parent = parent[above.name] as JsonObject;
  }
  parent[name] = value;
}

/** Whether a cell could be a value of the field at `path`. */
export function fitsField(path: readonly Column[], cell: string): boolean {
  try {
    setField(Object.create(null), path, cell, new Spellings({}, ','));
    return true;
  } catch (error) {
    return error instanceof AmbiguousValue;
  }
}

function cellJson(text: string, type: ColumnType, spellings: Spellings): unknown {
  switch (type.kind) {
    case 'boolean':
      if (!/^(true|yes|t|y|1|false|no|f|n|0)$/i.test(text)) throw new BadRecordError(`"${text}" is not true or false`);
      return /^[ty1]/i.test(text);
    case 'timestamp':
      return spellings.timestamp(text);
    case 'date': {
      const date = spellings.date(text);
      const [year, month, day] = date.split('-').map(Number);
      return type.origin === 'google.type.Date' ? { year, month, day } : date;
    }
    case 'binary':
      return text;
    case 'string':
      if (!type.symbols) return embeddedJson(text);
      if (/^-?\d+$/.test(text)) return Number(text);
      return (
        (type.symbols.find(([, name]) => name === text) ??
          type.symbols.find(([, name]) => plainName(name) === plainName(text)))?.[1] ?? text
      );
    case 'struct':
      if (isSecondsAndNanos(type) && !/^\{|s$/.test(text)) return spellings.timestamp(text);
      // Protobuf spells a Duration as a string.
      return text.startsWith('{') ? embeddedJson(text) : text;
    case 'list':
    case 'map':
      return embeddedJson(text);
    default:
      if (type.origin === 'enum') return /^-?\d+$/.test(text) ? Number(text) : text;
      return spellings.number(text);
  }
}

function embeddedJson(text: string): unknown {
  try {
    JSON.parse(text);
    return parseExactJson(text);
  } catch {
    throw new BadRecordError(`"${text.slice(0, 60)}" is not JSON, which a list, a map or a whole struct has to be`);
  }
}

import { type Column, type ColumnType, PARENT_COLUMN } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import type { JsonKeys, RecordRun } from '../../schema/format';
import { inField } from '../../schema/json-reader';
import { type DateOrder, isSecondsAndNanos } from '../../schema/time-text';
import { Spellings } from '../csv/spellings';
import { RunBuilder } from '../framing/run-builder';
import { parseObject } from './parse-object';

const YEAR_LAST = /\b\d\d?[\s,./-]+\d\d?[\s,./-]+\d{4}(?!\d)/;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

/**
 * Rewrites dates such as 03/04/2025 with the year first, where their field is a date or a time. A decoder knows no
 * settings, and a record that is kept whole must read the same later.
 */
export async function* orderDates(
  runs: AsyncIterable<RecordRun>,
  columns: readonly Column[],
  keys: JsonKeys,
  dateOrder: DateOrder,
): AsyncIterable<RecordRun> {
  const rewrite = rewriter(columns, keys, new Spellings({ dateOrder }, ','));
  const out = new RunBuilder();
  for await (const { bytes, count, starts, ends, offsets, bad } of runs) {
    out.reset();
    out.bad.push(...bad);
    for (let index = 0; index < count; index++) {
      const record = Buffer.from(bytes.subarray(starts[index], ends[index]));
      try {
        // As Latin-1, bytes that are not UTF-8 reach the decoder as they are.
        out.addCopy(Buffer.from(rewrite(record.toString('latin1')), 'latin1'), offsets[index]);
      } catch (error) {
        if (!(error instanceof BadRecordError || error instanceof RangeError)) throw error;
        out.addBad(offsets[index], error.message, record);
      }
    }
    yield out;
  }
}

/** Each string that may be a date is swapped for its number in the line, so that nothing else is parsed and rewritten. */
function rewriter(columns: readonly Column[], keys: JsonKeys, spellings: Spellings): (line: string) => string {
  const row: ColumnType = { kind: 'struct', fields: columns };
  const parent = columns.find(({ name }) => name === PARENT_COLUMN)?.type;
  const mayBeDate = (token: string): boolean => token.length < 100 && YEAR_LAST.test(token.replaceAll('\\/', '/'));
  return (line) => {
    const tokens: string[] = [];
    const marked = line.replace(STRING, (token) => (mayBeDate(token) ? `"\u2400${tokens.push(token) - 1}"` : token));
    if (tokens.length === 0) return line;
    const visit = (type: ColumnType, known: JsonKeys | undefined, json: unknown): void => {
      if (type.kind === 'list') visit(type.element, known, json);
      else if (Array.isArray(json)) for (const item of json) visit(type, known, item);
      else if (typeof json === 'string') {
        if (!json.startsWith('\u2400') || !isTime(type)) return;
        const index = Number(json.slice(1));
        if (tokens[index])
          tokens[index] = `"${spellings.timestamp(parseObject(`{"a":${tokens[index]}}`).parsed.a as string)}"`;
      } else if (typeof json === 'object' && json !== null) {
        for (const [key, value] of Object.entries(json)) {
          const field = known?.(key);
          const inner = type.kind === 'map' ? type.value : fieldType(type, field?.name);
          // Of the record's fields, `_parent` lacks only the one that holds the rows.
          const found = inner ?? (parent && field?.keys && Array.isArray(value) ? row : undefined);
          try {
            if (found) visit(found, field?.keys, value);
          } catch (error) {
            throw inField(error, key);
          }
        }
      }
    };
    visit(parent ?? row, keys, parseObject(marked).parsed);
    return marked.replace(/"\u2400(\d+)"/g, (_, index) => tokens[index]);
  };
}

const isTime = (type: ColumnType): boolean =>
  type.kind === 'date' || type.kind === 'timestamp' || isSecondsAndNanos(type);

function fieldType(type: ColumnType, name?: string): ColumnType | undefined {
  return type.kind === 'struct' ? type.fields.find((field) => field.name === name)?.type : undefined;
}

import { BadRecordError } from '../../schema/errors';
import { DECODED, type JsonDecoder, type Language, type RecordDecoder } from '../../schema/format';
import { type JsonNotes, valueFromJson } from '../../schema/json-reader';
import type { RowBuffers } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import { jsonTextRewriter } from './json-text';
import { parseObject } from './parse-object';
import { repeatedKey } from './repeated-keys';

const utf8 = new TextDecoder('utf-8', { fatal: true });

type FillLate = (json: Record<string, unknown>) => void;

/**
 * Decodes records that are JSON objects, by the schema's own JSON form where it has one. `fillLate` may first change a
 * kept record that can be a row of CSV.
 */
export function jsonLineDecoder(language: Language, buffers: RowBuffers, fillLate?: FillLate): RecordDecoder {
  const form = language.jsonForm?.();
  if (!form) return objectDecoder(columnsDecoder(buffers), fillLate);
  const decode = language.decoder(buffers);
  const decodeUnusual = objectDecoder(form.decoder(decode), fillLate);
  if (fillLate) return decodeUnusual;
  const plain = form.plain();
  return (bytes, start, end, row) => {
    const length = plain.transcode(bytes, start, end);
    return length < 0 ? decodeUnusual(bytes, start, end, row) : plain.flags() | decode(plain.bytes, 0, length, row);
  };
}

/** Parses each record, and gives `decode` the object. */
export function objectDecoder(decode: JsonDecoder, fillLate?: FillLate): RecordDecoder {
  return (bytes, start, end, row) => {
    let text: string;
    try {
      text = utf8.decode(bytes.subarray(start, end));
    } catch (error) {
      throw new BadRecordError(`the line is not JSON in UTF-8: ${(error as Error).message}`);
    }
    try {
      const { exact, parsed } = parseObject(text);
      // A row of CSV is kept as `stringify` writes it. A line of JSON Lines is kept after a space, except in older tables.
      if (fillLate && JSON.stringify(parsed) === text) for (const json of new Set([exact, parsed])) fillLate(json);
      // Only the last value of a repeated key is read.
      const lost = repeatedKey(text, parsed) === undefined ? 0 : DECODED.inexact;
      return decode(exact, row, parsed) | lost;
    } catch (error) {
      if ((error as Error).message !== 'Maximum call stack size exceeded') throw error;
      throw new BadRecordError('the line is nested too deeply');
    }
  };
}

function columnsDecoder({ root, columns }: RowBuffers): JsonDecoder {
  const set = valueSetter(root);
  const rewrite = jsonTextRewriter(root.type);
  return (json, row, parsed) => {
    const notes: JsonNotes = { anySpelling: true };
    set(row, valueFromJson(root.type, rewrite ? rewrite(json, parsed) : json, notes));
    const isForeign =
      notes.unknownFields &&
      !columns.some(({ name, aliases = [] }) => [name, ...aliases].some((key) => Object.hasOwn(json, key)));
    return (
      (notes.unknownFields ? DECODED.unknownFields : 0) |
      (notes.cutNanoseconds ? DECODED.cutNanoseconds : 0) |
      (isForeign ? DECODED.foreign : 0)
    );
  };
}

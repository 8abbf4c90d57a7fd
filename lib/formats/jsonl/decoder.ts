import { BadRecordError } from '../../schema/errors';
import { DECODED, type JsonDecoder, type Language, type RecordDecoder } from '../../schema/format';
import { type JsonNotes, valueFromJson } from '../../schema/json-reader';
import type { RowBuffers } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';

const utf8 = new TextDecoder('utf-8', { fatal: true });
const MAY_HAVE_LONG_NUMBER = /[:,[\s]-?\d[\d.]{15}/;
const STRING_OR_LONG_NUMBER = /("[^"\\]*(?:\\.[^"\\]*)*")|(?<=[:,[\s])-?\d[\d.]{15,}(?:[eE][+-]?\d+)?/g;

/** The object that was decoded last, so that naming its unknown keys needs no second parse. */
export const lastDecoded: { json?: unknown } = {};

/** Decodes records that are JSON objects, by the schema's own JSON form where it has one. */
export function jsonLineDecoder(language: Language, buffers: RowBuffers): RecordDecoder {
  const decode = (language.jsonDecoder ?? plainDecoder)(buffers);
  return (bytes, start, end, row) => {
    let text: string;
    let json: unknown;
    try {
      text = utf8.decode(bytes.subarray(start, end));
      json = JSON.parse(text);
    } catch (error) {
      throw new BadRecordError(`the line is not JSON in UTF-8: ${(error as Error).message}`);
    }
    if (typeof json !== 'object' || json === null || Array.isArray(json))
      throw new BadRecordError('the line is not a JSON object');
    // A number with more digits than a double holds is read again as a string, which every numeric field takes.
    const exact = MAY_HAVE_LONG_NUMBER.test(text)
      ? JSON.parse(text.replace(STRING_OR_LONG_NUMBER, (token, string) => string ?? `"${token}"`))
      : json;
    lastDecoded.json = json;
    try {
      return decode(exact, row, json as Record<string, unknown>);
    } catch (error) {
      if ((error as Error).message !== 'Maximum call stack size exceeded') throw error;
      throw new BadRecordError('the line is nested too deeply');
    }
  };
}

function plainDecoder({ root, columns }: RowBuffers): JsonDecoder {
  const set = valueSetter(root);
  return (json, row) => {
    const notes: JsonNotes = {};
    set(row, valueFromJson(root.type, json, notes));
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

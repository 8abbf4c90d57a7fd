import { BadRecordError } from '../../schema/errors';

type JsonObject = Record<string, unknown>;

const MAY_HAVE_LONG_NUMBER = /[:,[\s]-?\d[\d.]{15}/;
const STRING_OR_LONG_NUMBER = /("[^"\\]*(?:\\.[^"\\]*)*")|(?<=[:,[\s])-?\d[\d.]{15,}(?:[eE][+-]?\d+)?/g;
/** A string need not close, so that the search is linear on any text. */
const STRING_OR_NON_FINITE = /("[^"\\]*(?:\\.[^"\\]*)*"?)|(?<=[:,[\s])(?:NaN|-?Infinity)\b/g;
/** Stands before NaN or Infinity while it is a string. No text that is valid Unicode has it. */
const NON_FINITE = '\udfff\ud800';

/**
 * Parses a JSON object, which may hold the bare `NaN` and `Infinity` that Python writes. In `exact`, a number with more
 * digits than a double holds is a string, which every numeric field takes. Only with neither are the two one object.
 */
export function parseObject(line: string): { exact: JsonObject; parsed: JsonObject } {
  let text = line;
  let parse: (text: string) => JsonObject = JSON.parse;
  let parsed: JsonObject;
  try {
    parsed = parse(text);
  } catch (error) {
    text = line.replace(STRING_OR_NON_FINITE, (token, string) => string ?? `"${NON_FINITE}${token}"`);
    parse = parseNonFinite;
    try {
      parsed = parse(text);
    } catch {
      throw new BadRecordError(`the line is not JSON in UTF-8: ${(error as Error).message}`);
    }
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed))
    throw new BadRecordError('the line is not a JSON object');
  if (parse === JSON.parse && !MAY_HAVE_LONG_NUMBER.test(text)) return { exact: parsed, parsed };
  return { exact: parse(text.replace(STRING_OR_LONG_NUMBER, (token, string) => string ?? `"${token}"`)), parsed };
}

function parseNonFinite(text: string): JsonObject {
  return JSON.parse(text, (_, value) =>
    typeof value === 'string' && value.startsWith(NON_FINITE) ? Number(value.slice(NON_FINITE.length)) : value,
  );
}

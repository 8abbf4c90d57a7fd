import * as z from 'zod';
import { quoted } from '../query/errors';
import { PAGE } from '../query/limits';
import { FORMAT_NAMES, SQL_FORMAT_NAMES } from '../query/output/output';
import { parseExactJson } from '../schema/exact-json';
import { suggestName } from '../schema/field-path';
import { type ApiRequest, RequestError } from './http';

export const MAX_BODY_BYTES = 1024 * 1024;

const texts = z.union([z.string(), z.array(z.string())], { error: 'give a string or a list of strings' });
const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);
const param = z.union([scalar, z.array(scalar)], {
  error: 'give a string, number, boolean or null, or a list of them',
});

const formatOf = <const Names extends readonly string[]>(names: Names): z.ZodEnum<z.core.util.ToEnum<Names[number]>> =>
  z.enum(names, {
    error: ({ input }) => `there is no such format. ${suggestName(typeof input === 'string' ? input : '', names)}`,
  });
const params = z.record(z.string(), param).nullish().describe('Values for $name');
const version = z.int().min(0);
const exported = z.boolean().nullish().describe('Store the whole answer, and answer with a link to it');

export const rowsRequest = z.strictObject({
  select: texts.nullish().describe('Patterns of the fields to return'),
  exclude: texts.nullish().describe('Patterns of the fields to leave out'),
  where: z.string().nullish().describe('A SQL condition'),
  params,
  orderBy: texts.nullish().describe('Fields, each optionally followed by asc or desc'),
  limit: z.int().min(1).max(PAGE.maxRows).nullish().describe('The most rows in the answer'),
  cursor: z.string().nullish().describe('Where the previous page ended'),
  version: version.nullish().describe('A past version of the table'),
  format: formatOf(FORMAT_NAMES).nullish(),
  export: exported,
});

export const sqlRequest = z.strictObject({
  sql: z
    .string({ error: 'give one SELECT, as a string' })
    .min(1)
    .describe("One SELECT, DESCRIBE, SUMMARIZE, SHOW TABLES or EXPLAIN over the lake's tables"),
  params,
  version: z
    .union([version, z.record(z.string(), version)], {
      error: 'give a whole number from 0, or one for each table, as in {"calls": 3}',
    })
    .nullish()
    .describe("A past version of the statement's only table, or of each table by name"),
  format: formatOf(SQL_FORMAT_NAMES).nullish(),
  export: exported,
});

export const uploadsRequest = z.strictObject({
  key: z.string({ error: "give the upload's key, as in ?key=calls/day1.pb" }).min(1),
});

const LISTS = new Set(['select', 'exclude', 'orderBy']);
const INTEGERS = new Set(['limit', 'version']);

/** A POST's body, or a GET's parameters, checked against `schema`. */
export function validate<Schema extends z.ZodObject>(schema: Schema, request: ApiRequest): z.infer<Schema> {
  const result = schema.safeParse(request.method === 'POST' ? fromBody(request) : fromParameters(request.query));
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  if (issue.code === 'unrecognized_keys') {
    const [key] = issue.keys;
    throw new RequestError(400, `There is no option ${quoted(key)}. ${suggestName(key, Object.keys(schema.shape))}`);
  }
  const place = issue.path.join('.').slice(0, 80) || 'The body';
  throw new RequestError(400, `${place}: ${issue.message}`.replace(/[^.?]$/, '$&.'));
}

function fromBody({ body, query }: ApiRequest): unknown {
  // Ignoring `?where=` here would answer with rows that the caller meant to leave out.
  if (query.size > 0) throw new RequestError(400, 'A POST takes its options in the body, not in the URL.');
  if (!body?.length) return {};
  if (body.length > MAX_BODY_BYTES) {
    throw new RequestError(413, `The body has more than ${MAX_BODY_BYTES} bytes, the limit. Split the query.`);
  }
  return parseJson('The body', () => new TextDecoder('utf-8', { fatal: true }).decode(body));
}

function fromParameters(query: URLSearchParams): unknown {
  const entries = [...new Set(query.keys())].map((name) => {
    const values = query.getAll(name);
    if (LISTS.has(name)) return [name, values];
    if (values.length > 1)
      throw new RequestError(400, `${quoted(name)} is given ${values.length} times. Give it once.`);
    const [value] = values;
    if (name === 'export' && /^(true|false)$/.test(value)) return [name, value === 'true'];
    if (name === 'params') return [name, parseJson('params', () => value)];
    return [name, INTEGERS.has(name) && /^-?\d+$/.test(value) ? Number(value) : value];
  });
  return Object.fromEntries(entries);
}

function parseJson(what: string, read: () => string): unknown {
  try {
    const text = read();
    JSON.parse(text);
    return parseExactJson(text);
  } catch (error) {
    throw new RequestError(400, `${what} is not JSON in UTF-8: ${(error as Error).message}.`);
  }
}

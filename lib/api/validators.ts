import * as z from 'zod';
import { quoted } from '../query/errors';
import { parseExactJson } from '../query/exact-json';
import { PAGE } from '../query/limits';
import { FORMAT_NAMES } from '../query/output/output';
import { suggestName } from '../schema/field-path';
import { type ApiRequest, RequestError } from './http';

const MAX_BODY_BYTES = 1024 * 1024;

const texts = z.union([z.string(), z.array(z.string())], { error: 'give a string or a list of strings' });
const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);
const param = z.union([scalar, z.array(scalar)], {
  error: 'give a string, number, boolean or null, or a list of them',
});

export const rowsRequest = z.strictObject({
  select: texts.nullish(),
  exclude: texts.nullish(),
  where: z.string().nullish(),
  params: z.record(z.string(), param).nullish(),
  orderBy: texts.nullish(),
  limit: z.int().min(1).max(PAGE.maxRows).nullish(),
  cursor: z.string().nullish(),
  version: z.int().min(0).nullish(),
  format: z
    .enum(FORMAT_NAMES, {
      error: ({ input }) =>
        `there is no such format. ${suggestName(typeof input === 'string' ? input : '', FORMAT_NAMES)}`,
    })
    .nullish(),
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
    throw new RequestError(413, `The body has ${body.length} bytes; the limit is ${MAX_BODY_BYTES}. Split the query.`);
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

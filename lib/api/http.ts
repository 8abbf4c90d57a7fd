import { STATUS_CODES } from 'node:http';
import { NotFoundError, QueryError, QueryLimitError } from '../query/errors';
import { WirelakeError } from '../schema/errors';

export interface ApiRequest {
  readonly method: string;
  /** From `/v1` on, without the query string. */
  readonly path: string;
  readonly query: URLSearchParams;
  readonly body?: Uint8Array;
}

export interface ApiResponse {
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

/** Thrown for a request that is wrong as HTTP, before it is a query. */
export class RequestError extends WirelakeError {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(message);
  }
}

export function respond(status: number, type: string, body: Buffer, headers: object = {}): ApiResponse {
  return { status, headers: { 'content-type': type, 'x-content-type-options': 'nosniff', ...headers }, body };
}

export function json(value: unknown): ApiResponse {
  return respond(200, 'application/json', Buffer.from(`${JSON.stringify(value)}\n`));
}

/** RFC 9457. */
export function problem(status: number, detail: string, headers?: object): ApiResponse {
  const body = JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail });
  return respond(status, 'application/problem+json', Buffer.from(`${body}\n`), headers);
}

/** The answer to a caller's mistake. Any other error may name buckets, paths or SQL, and has none. */
export function problemFor(error: unknown): ApiResponse | undefined {
  if (error instanceof RequestError) return problem(error.status, error.message, error.headers);
  if (error instanceof QueryError) return problem(400, error.message);
  if (error instanceof NotFoundError) return problem(404, error.message);
  return error instanceof QueryLimitError ? problem(422, error.message) : undefined;
}

import { randomUUID } from 'node:crypto';
import type { Page } from '../query/answer';
import { QueryLimitError } from '../query/errors';
import { EXPORT } from '../query/limits';
import { type FormatName, OUTPUTS } from '../query/output/output';
import type { Summary } from '../query/run-query';
import { type ApiResponse, json, respond } from './http';
import type { Link } from './responses';

/** Stores an answer under a name, and returns a URL that works for `EXPORT.linkSeconds` and needs no signature. */
export type Exporter = (name: string, body: Buffer, contentType: string) => Promise<string>;

/** A streamed answer as one body. */
export async function gather(stream: (write: (bytes: Uint8Array) => Promise<void>) => Promise<Summary>): Promise<Page> {
  const parts: Uint8Array[] = [];
  let size = 0;
  const summary = await stream(async (bytes) => {
    size += bytes.length;
    if (size > EXPORT.bytes) throw new QueryLimitError(`The answer has more than ${EXPORT.bytes} bytes, the limit.`);
    parts.push(bytes);
  });
  return { ...summary, body: Buffer.concat(parts) };
}

export function inline({ body, ...summary }: Page, format: FormatName): ApiResponse {
  return respond(200, OUTPUTS[format].contentType, body, headersOf(summary));
}

/** 201 and not a redirect, which clients would follow with the headers that they signed for the API. */
export async function linked({ body, ...summary }: Page, format: FormatName, exporter: Exporter): Promise<ApiResponse> {
  const expiresAt = new Date(Date.now() + EXPORT.linkSeconds * 1000).toISOString();
  const url = await exporter(`${randomUUID()}.${format}`, body, OUTPUTS[format].contentType);
  const response = json({ url, expiresAt, bytes: body.length, ...summary } satisfies Link);
  return { ...response, status: 201, headers: { ...response.headers, ...headersOf(summary), location: url } };
}

function headersOf({ stats, cursor }: Summary): Record<string, string> {
  return { 'x-wirelake-stats': JSON.stringify(stats), ...(cursor && { 'x-wirelake-cursor': cursor }) };
}

import type { Readable } from 'node:stream';
import {
  GetObjectCommand,
  type GetObjectCommandInput,
  type GetObjectCommandOutput,
  type S3Client,
} from '@aws-sdk/client-s3';
import { backOff, systemClock } from './clock';
import type { Allocate, ByteRange } from './object-store';

const BODY_ATTEMPTS = 5;
const STALL_MILLISECONDS = 10_000;

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** Whether an error says that the object is absent. A missing bucket is a fault, not an empty store. */
export function isAbsent(error: unknown): boolean {
  return statusOf(error) === 404 && (error as Error).name !== 'NoSuchBucket';
}

/** A whole object or exactly `range`. The SDK retries a request, but not a body that stalls or is cut short. */
export async function download(
  client: S3Client,
  input: GetObjectCommandInput,
  range?: ByteRange,
  abortSignal?: AbortSignal,
  allocate: Allocate = Buffer.allocUnsafe,
): Promise<Uint8Array> {
  const request = { ...input, Range: range && `bytes=${range.start}-${range.end - 1}` };
  for (let attempt = 1; ; attempt++) {
    const response = await client.send(new GetObjectCommand(request), { abortSignal });
    const body = response.Body as Readable;
    const wanted = wantedPart(response, range);
    if (!wanted) {
      body.destroy();
      throw new Error(`s3://${input.Bucket}/${input.Key} ends before byte ${range?.end}.`);
    }
    try {
      return await collect(body, wanted, allocate);
    } catch (cause) {
      if (attempt === BODY_ATTEMPTS || abortSignal?.aborted) {
        throw new Error(`The download of s3://${input.Bucket}/${input.Key} was cut short ${attempt} times.`, { cause });
      }
      await backOff(systemClock, attempt);
    }
  }
}

/** Where the wanted bytes lie in the body. Some S3 implementations answer a range with 200 and the whole object. */
function wantedPart(response: GetObjectCommandOutput, range?: ByteRange): ByteRange | undefined {
  const length = response.ContentLength ?? Number.POSITIVE_INFINITY;
  if (!range) return { start: 0, end: length };
  const part = response.$metadata.httpStatusCode === 206 ? { start: 0, end: range.end - range.start } : range;
  return part.end <= length ? part : undefined;
}

async function collect(body: Readable, { start, end }: ByteRange, allocate: Allocate): Promise<Uint8Array> {
  const stall = setTimeout(() => body.destroy(new Error('The connection stalled.')), STALL_MILLISECONDS);
  const parts: Buffer[] = [];
  let seen = 0;
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      stall.refresh();
      if (seen + chunk.length > start) parts.push(chunk.subarray(Math.max(0, start - seen), end - seen));
      seen += chunk.length;
      // Reading on to the natural end keeps the connection for reuse.
      if (seen > end) break;
    }
  } finally {
    clearTimeout(stall);
  }
  if (seen < end && Number.isFinite(end)) throw new Error(`The body ended after ${seen} of ${end} bytes.`);
  const bytes = allocate(parts.reduce((sum, { length }) => sum + length, 0));
  let filled = 0;
  for (const part of parts) filled += part.copy(bytes, filled);
  return bytes;
}

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import type { S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import type { UploadReceipt } from '../api/responses';
import { WirelakeError } from '../schema/errors';

/** Bytes, a stream of them, or a file. */
export type UploadBody = Uint8Array | AsyncIterable<Uint8Array> | { readonly path: string };

/** An object that has been uploaded, by which its receipt is told from those of other uploads to its key. */
export interface Uploaded {
  readonly key: string;
  readonly sha256: string;
  readonly etag: string;
  readonly versionId?: string;
}

export async function putUpload(
  client: S3Client,
  bucket: string,
  key: string,
  body: UploadBody,
  onProgress?: (bytesSent: number) => void,
): Promise<Uploaded> {
  const hash = createHash('sha256');
  async function* chunks(): AsyncGenerator<Uint8Array> {
    const source = ArrayBuffer.isView(body)
      ? [body]
      : Symbol.asyncIterator in body
        ? body
        : createReadStream(body.path);
    for await (const chunk of source) {
      hash.update(chunk);
      yield chunk;
    }
  }
  const upload = new Upload({
    client,
    params: { Bucket: bucket, Key: key, Body: Readable.from(chunks(), { objectMode: false }) },
  });
  upload.on('httpUploadProgress', ({ loaded = 0 }) => onProgress?.(loaded));
  const { ETag = '', VersionId } = await upload.done();
  return { key, sha256: hash.digest('hex'), etag: ETag.replaceAll('"', ''), versionId: VersionId };
}

/** Asks `read` for the key's receipts until one is this upload's, or that of the same bytes sent before. */
export async function waitForReceipt(
  uploaded: Uploaded,
  read: () => Promise<readonly UploadReceipt[]>,
  timeoutMs: number,
): Promise<UploadReceipt> {
  const isSameObject = ({ etag, versionId }: UploadReceipt): boolean =>
    etag === uploaded.etag && (!versionId || !uploaded.versionId || versionId === uploaded.versionId);
  const deadline = Date.now() + timeoutMs;
  for (let pause = 200; ; pause = Math.min(3000, pause * 1.5)) {
    const receipts = await read();
    const receipt = receipts.find(({ sha256 }) => sha256 === uploaded.sha256) ?? receipts.find(isSameObject);
    if (receipt) return receipt;
    if (Date.now() + pause > deadline) {
      throw new WirelakeError(
        `${uploaded.key} is uploaded, but has no receipt after ${timeoutMs / 1000} s. It is not lost: see \`wirelake status\`.`,
      );
    }
    await setTimeout(pause);
  }
}

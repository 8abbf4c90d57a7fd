import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import type { S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { requestReplace } from '../ingest/ledger/replace-request';
import { bareEtag, s3Store } from '../storage/s3-store';

/** Bytes, a stream of them, or a file. */
export type UploadBody = Uint8Array | AsyncIterable<Uint8Array> | { readonly path: string };

/** An object that has been uploaded, by which its receipt is told from those of other uploads to its key. */
export interface Uploaded {
  readonly key: string;
  readonly sha256: string;
  readonly etag: string;
  readonly versionId?: string;
  readonly replaces: boolean;
}

interface Destination {
  readonly uploadBucket: string;
  readonly table: string;
  /** Within the table's folder. */
  readonly name: string;
  /** The lake bucket, if the upload is to replace the earlier rows of its key. */
  readonly replaceIn?: string;
}

export async function putUpload(
  client: S3Client,
  { uploadBucket, table, name, replaceIn }: Destination,
  body: UploadBody,
  onProgress?: (bytesSent: number) => void,
): Promise<Uploaded> {
  const key = `${table}/${name}`;
  // The request goes first: the upload may be ingested the moment that it is there.
  const Metadata = replaceIn
    ? await requestReplace(s3Store({ bucket: replaceIn, prefix: `tables/${table}`, client }), key)
    : undefined;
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
    params: { Bucket: uploadBucket, Key: key, Metadata, Body: Readable.from(chunks(), { objectMode: false }) },
  });
  upload.on('httpUploadProgress', ({ loaded = 0 }) => onProgress?.(loaded));
  const { ETag, VersionId } = await upload.done();
  return { key, sha256: hash.digest('hex'), etag: bareEtag(ETag), versionId: VersionId, replaces: Boolean(replaceIn) };
}

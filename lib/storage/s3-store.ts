import { setMaxListeners } from 'node:events';
import {
  DeleteObjectsCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2CommandOutput,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { backOff, systemClock } from './clock';
import { folderPrefix } from './keys';
import {
  type Allocate,
  type Body,
  type ByteRange,
  ObjectGoneError,
  type ObjectInfo,
  type ObjectStore,
  wholeBody,
} from './object-store';
import { inOrder } from './parallel';
import { createS3Client } from './s3-client';
import { download, isAbsent, statusOf } from './s3-download';

const PART_BYTES = 8 * 1024 * 1024;
const PARTS_AHEAD = 6;
const CONFLICT_ATTEMPTS = 8;
const KEYS_PER_DELETE = 1000;

export interface S3StoreOptions {
  readonly bucket: string;
  /** A folder of the bucket, with or without its last slash. */
  readonly prefix?: string;
  readonly client?: S3Client;
}

/** The objects under a prefix. The caller needs `s3:ListBucket`: without it S3 answers 403 for a missing key. */
export function s3Store({ bucket, prefix = '', client = createS3Client() }: S3StoreOptions): ObjectStore {
  return new S3Store(client, bucket, folderPrefix(prefix));
}

/** Responses quote an ETag and events do not. */
export function bareEtag(etag = ''): string {
  return etag.replaceAll('"', '');
}

class S3Store implements ObjectStore {
  readonly location: string;

  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
    private readonly prefix: string,
  ) {
    this.location = `s3://${bucket}/${prefix}`.slice(0, -1);
  }

  at(prefix: string): ObjectStore {
    return new S3Store(this.client, this.bucket, this.prefix + folderPrefix(prefix));
  }

  async get(key: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    // HTTP cannot ask for an empty range.
    if (range && range.start === range.end) return (await this.head(key)) && new Uint8Array(0);
    return download(this.client, this.address(key), range).catch(undefinedIfAbsent);
  }

  async head(key: string, versionId?: string): Promise<ObjectInfo | undefined> {
    const command = new HeadObjectCommand({ ...this.address(key), VersionId: versionId });
    const found = await this.client.send(command).catch(undefinedIfAbsent);
    if (!found) return undefined;
    const { ContentLength: size = 0, LastModified: modified = new Date(0), ETag, VersionId, Metadata = {} } = found;
    const object = { key, size, modified, etag: bareEtag(ETag), ...(VersionId && { versionId: VersionId }) };
    return Object.keys(Metadata).length > 0 ? { ...object, metadata: Metadata } : object;
  }

  async *read({ key, size, etag, versionId }: ObjectInfo, allocate?: Allocate): AsyncGenerator<Uint8Array> {
    // The version "null", of a bucket whose versioning is off, can be overwritten: the ETag pins that too.
    const input = { ...this.address(key), VersionId: versionId, IfMatch: `"${etag}"` };
    const ranges = Array.from({ length: Math.ceil(size / PART_BYTES) }, (_, part) => ({
      start: part * PART_BYTES,
      end: Math.min(size, (part + 1) * PART_BYTES),
    }));
    const abandoned = new AbortController();
    setMaxListeners(0, abandoned.signal);
    try {
      yield* inOrder(ranges, PARTS_AHEAD, (range) => download(this.client, input, range, abandoned.signal, allocate));
    } catch (error) {
      throw isAbsent(error) || statusOf(error) === 412 ? new ObjectGoneError(this.location, key) : error;
    } finally {
      abandoned.abort();
    }
  }

  async put(key: string, body: Body): Promise<void> {
    await this.client.send(new PutObjectCommand({ ...this.address(key), Body: wholeBody(body) }));
  }

  async putIfAbsent(key: string, body: Uint8Array): Promise<boolean> {
    for (let attempt = 1; ; attempt++) {
      try {
        await this.client.send(new PutObjectCommand({ ...this.address(key), Body: body, IfNoneMatch: '*' }));
        return true;
      } catch (error) {
        if (statusOf(error) === 412) return false;
        // 409: another write to the key was in flight, and may yet fail.
        if (statusOf(error) !== 409 || attempt === CONFLICT_ATTEMPTS) throw error;
        await backOff(systemClock, attempt);
      }
    }
  }

  async *list(prefix: string, after?: string): AsyncGenerator<ObjectInfo> {
    for await (const page of this.pages({ Prefix: this.prefix + prefix, StartAfter: after && this.prefix + after })) {
      for (const { Key, Size: size = 0, LastModified: modified = new Date(0), ETag } of page.Contents ?? []) {
        yield { key: this.listedKey(page, Key), size, modified, etag: bareEtag(ETag) };
      }
    }
  }

  async folders(): Promise<string[]> {
    const names: string[] = [];
    for await (const page of this.pages({ Prefix: this.prefix, Delimiter: '/' })) {
      for (const { Prefix } of page.CommonPrefixes ?? []) names.push(this.listedKey(page, Prefix).slice(0, -1));
    }
    return names;
  }

  async delete(keys: readonly string[]): Promise<void> {
    for (let start = 0; start < keys.length; start += KEYS_PER_DELETE) {
      const Objects = keys.slice(start, start + KEYS_PER_DELETE).map((key) => ({ Key: this.prefix + key }));
      const command = new DeleteObjectsCommand({ Bucket: this.bucket, Delete: { Objects, Quiet: true } });
      // The request succeeds even when single keys fail.
      const failure = (await this.client.send(command)).Errors?.find(({ Code }) => Code !== 'NoSuchKey');
      if (failure) throw new Error(`Could not delete s3://${this.bucket}/${failure.Key}: ${failure.Code}.`);
    }
  }

  private address(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + key };
  }

  private async *pages(query: {
    Prefix: string;
    StartAfter?: string;
    Delimiter?: string;
  }): AsyncGenerator<ListObjectsV2CommandOutput> {
    let ContinuationToken: string | undefined;
    do {
      // Keys may hold characters that XML cannot.
      const input = { ...query, Bucket: this.bucket, EncodingType: 'url', ContinuationToken } as const;
      const page = await this.client.send(new ListObjectsV2Command(input));
      yield page;
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  private listedKey({ EncodingType }: ListObjectsV2CommandOutput, key = ''): string {
    return (EncodingType === 'url' ? decodeFormKey(key) : key).slice(this.prefix.length);
  }
}

/** A key as events and listings spell it, where `+` is a space. */
export function decodeFormKey(key: string): string {
  return decodeURIComponent(key.replaceAll('+', ' '));
}

function undefinedIfAbsent(error: unknown): undefined {
  if (!isAbsent(error)) throw error;
  return undefined;
}

export interface ObjectInfo {
  readonly key: string;
  readonly size: number;
  readonly modified: Date;
  readonly etag: string;
  readonly versionId?: string;
  /** S3's user metadata, if there is any. Only `head` gives it. */
  readonly metadata?: Readonly<Record<string, string>>;
}

/** Bytes `start` up to, not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** Gives exactly `length` bytes to read into. */
export type Allocate = (length: number) => Uint8Array;

/** An object's bytes, whole or in consecutive pieces. */
export type Body = Uint8Array | readonly Uint8Array[];

export function wholeBody(body: Body): Uint8Array {
  return Array.isArray(body) ? Buffer.concat(body) : (body as Uint8Array);
}

/** Objects under one prefix of a bucket, or files under one folder. Keys are relative and use `/`. */
export interface ObjectStore {
  /** Where the store is, for messages: `s3://bucket/prefix` or a path. */
  readonly location: string;
  /** The same store, seen from a folder inside it. */
  at(prefix: string): ObjectStore;
  /** The whole object or exactly `range`, never a body cut short; undefined when there is no such object. */
  get(key: string, range?: ByteRange): Promise<Uint8Array | undefined>;
  head(key: string, versionId?: string): Promise<ObjectInfo | undefined>;
  /** The bytes of exactly this version of the object, in order, in bounded memory, which `allocate` may supply. */
  read(object: ObjectInfo, allocate?: Allocate): AsyncIterable<Uint8Array>;
  /** Writes an object atomically, replacing any other. Once it has, it keeps no hold on `body`. */
  put(key: string, body: Body): Promise<void>;
  /** Writes an object atomically unless the key exists. `false` may be this very write, retried: read it back to know. */
  putIfAbsent(key: string, body: Uint8Array): Promise<boolean>;
  /** Every object whose key starts with `prefix` and sorts after `after`, in key order. */
  list(prefix: string, after?: string): AsyncIterable<ObjectInfo>;
  /** The names of the folders directly inside this store. */
  folders(): Promise<string[]>;
  /** Deletes objects. One that does not exist is no error. */
  delete(keys: readonly string[]): Promise<void>;
  /** Deletes what a store keeps besides its objects: empty folders, and what crashes left of writes. */
  sweep?(): Promise<void>;
}

/** Thrown by `read` when that version of the object has been deleted or replaced. Trying again cannot help. */
export class ObjectGoneError extends Error {
  override readonly name = 'ObjectGoneError';

  constructor(location: string, key: string) {
    super(`${location}/${key} was deleted or replaced before it could be read.`);
  }
}

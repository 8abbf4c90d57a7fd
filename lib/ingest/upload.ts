import type { ObjectInfo, ObjectStore } from '../storage/object-store';
import type { Receipt } from './receipts';

export interface Upload {
  /** The name that `_source` and the receipt carry. With the content's SHA-256, it is the upload's identity. */
  readonly key: string;
  readonly store: ObjectStore;
  readonly object: ObjectInfo;
  /** S3's order of the events at this key. */
  readonly sequencer?: string;
  /** Someone has handed over this file just now. Otherwise it is a delivery, which may be late or a repetition. */
  readonly onPurpose?: boolean;
  /** With `onPurpose`: drop the key's earlier rows. A delivery does that by a request in the table's folder. */
  readonly replace?: boolean;
}

export type Outcome =
  /** Committed or rejected for good. A duplicate carries the receipt of the first delivery. */
  | { readonly kind: 'done'; readonly receipt: Receipt; readonly duplicate: boolean }
  /** A fault that may pass. Delivering the upload again is safe, whether or not it was committed. */
  | { readonly kind: 'failed'; readonly error: Error }
  /** Not begun, because `shouldStop` said so. */
  | { readonly kind: 'deferred' };

export interface IngestControls {
  /** Told how many stored bytes have been converted. It starts again from 0 if the upload has to be converted again. */
  onProgress?(key: string, bytesRead: number): void;
  /** Asked before each upload is converted. What was converted already is still committed. */
  shouldStop?(): boolean;
  readonly threads?: number;
}

/** The receipt of an upload that added nothing, before the fields that say why. */
export function blankReceipt({ key, object, sequencer }: Upload, now: number): Omit<Receipt, 'status'> {
  return {
    key,
    etag: object.etag,
    versionId: object.versionId,
    sequencer,
    bytes: object.size,
    uploadedAt: object.modified.toISOString(),
    finishedAt: new Date(now).toISOString(),
    rows: 0,
    files: 0,
    rawRows: 0,
    cutNanoseconds: 0,
    quarantined: 0,
    reasons: [],
  };
}

/** What a console's "create folder" leaves in a bucket. */
export function isFolderMarker({ key, size }: Pick<ObjectInfo, 'key' | 'size'>): boolean {
  return size === 0 && key.endsWith('/');
}

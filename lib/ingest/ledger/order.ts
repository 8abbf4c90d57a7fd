import type { ObjectInfo } from '../../storage/object-store';
import type { Upload } from '../upload';
import type { Entry } from './key-ledger';

const SEQUENCED_MS = 60 * 60 * 1000;

/** The order of two events at one key, or 0 if their sequencers do not tell. */
export function bySequencer(
  { sequencer: a }: { sequencer?: string },
  { sequencer: b }: { sequencer?: string },
): number {
  if (!a || !b || a.length !== b.length || a === b) return 0;
  return a > b ? 1 : -1;
}

/** A lake may have been given a new upload bucket, whose sequencers need not follow the old one's. */
function orderOf(upload: Upload, entry: Entry): number {
  const apart = Math.abs(upload.object.modified.getTime() - Date.parse(entry.uploadedAt));
  return apart < SEQUENCED_MS ? bySequencer(upload, entry) : 0;
}

/** Whether S3's own record shows that an upload came after an entry. A listing cuts times to whole seconds. */
export function isShownLater(upload: Upload, entry: Entry): boolean {
  const order = orderOf(upload, entry);
  if (order !== 0) return order > 0;
  const time = Date.parse(entry.uploadedAt);
  return upload.object.modified.getTime() >= time + (time % 1000 === 0 ? 1000 : 1);
}

/**
 * Whether an upload came after an entry. Without sequencers, an object that is still the current one at its key came
 * after everything in a ledger that was read before the look.
 */
export async function isLater(upload: Upload, entry: Entry): Promise<boolean> {
  if (upload.onPurpose) return true;
  const order = orderOf(upload, entry);
  if (order !== 0) return order > 0;
  return isSameObject(upload.object, await upload.store.head(upload.object.key)) || isShownLater(upload, entry);
}

/** Without versions, only its time tells an object from the same bytes put at its key again. */
function isSameObject(object: ObjectInfo, current: ObjectInfo | undefined): boolean {
  if (current?.etag !== object.etag) return false;
  if (object.versionId && current.versionId) return object.versionId === current.versionId;
  return current.modified.getTime() < object.modified.getTime() + 1000;
}

/**
 * Whether the key has gone back to an entry's bytes since an upload, all within the entry's second. A backfill cannot
 * tell that object from the entry's own, so it leaves no `repeat` that would stop the upload.
 */
export async function isReverted({ store, object, onPurpose }: Upload, entry: Entry): Promise<boolean> {
  const second = (time: number): number => Math.floor(time / 1000);
  if (onPurpose || object.etag === entry.etag) return false;
  if (second(object.modified.getTime()) > second(Date.parse(entry.uploadedAt))) return false;
  return (await store.head(object.key))?.etag === entry.etag;
}

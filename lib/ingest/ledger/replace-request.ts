import { randomUUID } from 'node:crypto';
import type { ObjectStore } from '../../storage/object-store';
import { receiptFolder } from '../receipts';
import type { Upload } from '../upload';

/*
 * An upload replaces its key's rows if its metadata names a request that stands in the table's folder, where a mere
 * producer cannot write. The request lies among the key's receipts, so the listing that every ingest makes finds it.
 */

const METADATA = 'wirelake-replace';
const ID = /^[\da-f-]{36}$/;

export function requestPath(key: string, id: string): string {
  return `${receiptFolder(key)}replace.${id}`;
}

/** Lets one upload to `key` replace its rows. Returns the S3 metadata that this upload must carry. */
export async function requestReplace(table: ObjectStore, key: string): Promise<Record<string, string>> {
  const id = randomUUID();
  await table.put(requestPath(key, id), new Uint8Array());
  return { [METADATA]: id };
}

/** Which of its key's open requests an upload carries, if any. `isNew` knows those made since they were listed. */
export async function requestOf(
  { store, object }: Upload,
  open: readonly string[],
  isNew: (id: string) => Promise<boolean>,
): Promise<string | undefined> {
  if (open.length === 0) return undefined;
  const found = await store.head(object.key, object.versionId);
  const id = found?.etag === object.etag ? found.metadata?.[METADATA] : undefined;
  // A producer can write any text there, so only an id is looked up.
  return id && (open.includes(id) || (ID.test(id) && (await isNew(id)))) ? id : undefined;
}

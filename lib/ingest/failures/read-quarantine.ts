import type { BadRecord } from '../../schema/format';
import type { ObjectStore } from '../../storage/object-store';

/** The records of a receipt's `quarantine` file, in the upload's order. Undefined if the file has been deleted. */
export async function readQuarantine(store: ObjectStore, path: string): Promise<BadRecord[] | undefined> {
  const bytes = await store.get(path);
  if (!bytes) return undefined;
  const lines = new TextDecoder().decode(bytes).split('\n');
  return lines.filter(Boolean).map((line) => {
    const { offset, reason, bytes: base64 } = JSON.parse(line);
    return { offset, reason, bytes: Buffer.from(base64, 'base64') };
  });
}

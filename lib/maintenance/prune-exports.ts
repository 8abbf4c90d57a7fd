import type { ObjectStore } from '../storage/object-store';

const KEPT_MS = 86_400_000;
/** The bucket may be shared, so only what is named as the API names its exports is touched. */
const EXPORT_KEY = /^exports\/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.[a-z]+$/;

/** Deletes a lake's exports that are over a day old, and counts them. For a bucket with no lifecycle rule to do it. */
export async function pruneExports(lake: ObjectStore, now: number): Promise<number> {
  const old: string[] = [];
  for await (const { key, modified } of lake.list('exports/')) {
    if (EXPORT_KEY.test(key) && now - modified.getTime() > KEPT_MS) old.push(key);
  }
  await lake.delete(old);
  return old.length;
}

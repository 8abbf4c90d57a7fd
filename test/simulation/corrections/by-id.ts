import assert from 'node:assert/strict';
import type { DataFile } from '../../../lib/delta/data-file';
import type { DeltaLog } from '../../../lib/delta/delta-log';
import type { TracedChoice } from '../../../lib/maintenance/purge/find-copies';
import { StoredFile } from '../../../lib/maintenance/stored-file';
import type { World } from '../world';
import { decodeFile, rowsIn, TABLE, type Version } from './observer';

/** Stands in for a `--where`, which would start DuckDB. */
export function byId({ store }: DeltaLog, takes: (id: number) => boolean): TracedChoice {
  const read = async (file: DataFile) => {
    const bytes = await store.get(file.path);
    // It raises the product's own error for a file that is gone.
    if (!bytes) await new StoredFile(store, file).footer();
    return decodeFile(bytes!);
  };
  return {
    judge: () => 'some',
    rows: async (file) => Uint8Array.from(await read(file), ({ id }) => Number(takes(Number(id)))),
    sources: async (file) =>
      new Set((await read(file)).flatMap(({ id, _source }) => (takes(Number(id)) ? _source : []))),
  };
}

/** No file of the versions before a purge is still stored, if it holds a purged row. */
export async function checkPurged({ objects }: World, before: readonly Version[], takes: (id: number) => boolean) {
  const stored = before.flatMap(({ files }) => [...files].filter(([path]) => objects.has(TABLE + path)));
  for (const [path, file] of new Map(stored)) {
    assert.ok(!(await rowsIn(file)).some(({ id }) => takes(Number(id))), `a purge leaves its rows in ${path}`);
  }
}

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parquetReadObjects } from 'hyparquet';
import { defineTable } from '../../lib/config/define-table';
import type { DeltaLog } from '../../lib/delta/delta-log';

/** A table whose message is `int32 id = 1` and these fields. */
export function tableOf(fields = '') {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-ingest-'));
  try {
    writeFileSync(join(folder, 'm.proto'), `syntax = "proto3"; message M { int32 id = 1; ${fields} }`);
    return defineTable({ schema: 'm.proto', compression: 'snappy' }, folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Delimited records with these ids, each below 128. */
export const records = (...ids: number[]) => Uint8Array.from(ids.flatMap((id) => [2, 8, id]));

/** The ids in the table's Parquet files, ascending. */
export async function idsIn(log: DeltaLog) {
  const ids: number[] = [];
  for (const { path } of (await log.latest())?.files ?? []) {
    const file = new Uint8Array((await log.store.get(path))!).buffer;
    for (const { id } of await parquetReadObjects({ file, columns: ['id'] })) ids.push(id);
  }
  return ids.sort((a, b) => a - b);
}

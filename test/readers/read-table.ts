import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pythonWith } from '../support/python';

/** `deltalake` follows the log; `pyarrow` reads every Parquet file, and takes partition values from folder names. */
export const READERS = ['pyarrow', 'deltalake'] as const;

/** `deltalake-sql` is delta-rs's own engine, which also reads tables with column mapping, and takes a query on `t`. */
type Reader = (typeof READERS)[number] | 'deltalake-sql';

export const readersPython = () => pythonWith('readers', join(__dirname, 'requirements.txt'));

/** A table folder's rows, spelled as ProtoJSON: null fields left out, 64-bit integers as strings, bytes in base64. */
export function readTable(reader: Reader, folder: string, sql = 'select * from t'): Record<string, any>[] {
  const output = execFileSync(readersPython(), [join(__dirname, 'read-table.py'), reader, folder, sql], {
    maxBuffer: 2 ** 28,
  });
  return JSON.parse(output.toString());
}

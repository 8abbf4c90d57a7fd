import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pythonWith } from '../support/python';

/** `deltalake` follows the log; `pyarrow` reads every Parquet file, and takes partition values from folder names. */
export const READERS = ['pyarrow', 'deltalake'] as const;

/** A table folder's rows, spelled as ProtoJSON: null fields left out, 64-bit integers as strings, bytes in base64. */
export function readTable(reader: (typeof READERS)[number], folder: string): Record<string, any>[] {
  const python = pythonWith('readers', join(__dirname, 'requirements.txt'));
  const output = execFileSync(python, [join(__dirname, 'read-table.py'), reader, folder], { maxBuffer: 2 ** 28 });
  return JSON.parse(output.toString());
}

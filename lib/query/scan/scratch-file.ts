import { open } from 'node:fs/promises';
import { assembleParquet, type Chunk } from '../../parquet/footer';
import type { Piece } from '../plan/plan';

/** A field's name in a scratch file: its own, unless that would hide one of the columns that DuckDB adds. */
export function scratchName(physicalName: string): string {
  return /^file_(index|row_number)$/i.test(physicalName) ? `#${physicalName}` : physicalName;
}

/** Writes a Parquet file of just a piece's chunks. It has no statistics: the pruning has been done. */
export async function writeScratchFile(
  path: string,
  piece: Piece,
  bytes: ReadonlyMap<Chunk, Uint8Array>,
): Promise<void> {
  const originals = new Map<Chunk, Chunk>(
    piece.chunks.map((chunk) => [{ ...chunk, path: chunk.path.map(scratchName), nulls: undefined }, chunk]),
  );
  const schema = piece.footer.schema.map((element) => ({
    ...element,
    field_4: Buffer.from(scratchName(Buffer.from(element.field_4 as Uint8Array).toString())),
  }));
  const footer = { ...piece.footer, schema, rowGroups: [{ rows: piece.rows, chunks: [...originals.keys()] }] };
  const parts = assembleParquet(footer, (chunk) => bytes.get(originals.get(chunk) as Chunk) as Uint8Array);
  const file = await open(path, 'w');
  try {
    const { bytesWritten } = await file.writev(parts);
    // A write that stops short tells its cause only when it is continued.
    if (bytesWritten < parts.reduce((sum, { length }) => sum + length, 0))
      await file.writeFile(Buffer.concat(parts).subarray(bytesWritten));
  } finally {
    await file.close();
  }
}

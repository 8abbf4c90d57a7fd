import { writeFile } from 'node:fs/promises';
import { assembleParquet, type Chunk } from '../../parquet/footer';
import type { Piece } from '../plan/plan';

/** A field's name in a scratch file: its own, unless that would hide one of the columns that DuckDB adds. */
export function scratchName(physicalName: string): string {
  return /^file_(index|row_number)$/i.test(physicalName) ? `#${physicalName}` : physicalName;
}

/** Writes a Parquet file of just a piece's chunks. It has no statistics: the pruning has been done. */
export function writeScratchFile(path: string, piece: Piece, bytes: ReadonlyMap<Chunk, Uint8Array>): Promise<void> {
  const originals = new Map<Chunk, Chunk>(
    piece.chunks.map((chunk) => [{ ...chunk, path: chunk.path.map(scratchName), nulls: undefined }, chunk]),
  );
  const schema = piece.footer.schema.map((element) => ({
    ...element,
    field_4: Buffer.from(scratchName(Buffer.from(element.field_4 as Uint8Array).toString())),
  }));
  const footer = { ...piece.footer, schema, rowGroups: [{ rows: piece.rows, chunks: [...originals.keys()] }] };
  const parts = assembleParquet(footer, (chunk) => bytes.get(originals.get(chunk) as Chunk) as Uint8Array);
  return writeFile(path, parts);
}

import { createHash, randomUUID } from 'node:crypto';
import { UNCOMMITTED_FILE_MS } from '../../delta/commit';
import type { DataFile } from '../../delta/data-file';
import type { DeltaLog } from '../../delta/delta-log';
import type { LiveFile } from '../../delta/log-actions';
import type { Snapshot } from '../../delta/snapshot';
import { mapParallel } from '../../storage/parallel';

const FOLDER = '_wirelake/migration/';
const PARALLEL_REQUESTS = 16;
/** Half of the age at which a commit refuses a file. */
const RENEWAL_MS = UNCOMMITTED_FILE_MS / 4;

/** Some of the table's files, and new ones that hold the same rows. Any run of the same migration may commit it. */
export interface Piece {
  /** The `stayOf` each of the table's files. */
  readonly sources: readonly string[];
  readonly written: readonly DataFile[];
  readonly writtenFrom: number;
}

/** Names one stay of a file in the table. A restore begins another, so a piece that is stale stays so. */
export function stayOf({ path, modificationTime }: LiveFile): string {
  return `${modificationTime} ${path}`;
}

/** The pieces that runs of one migration have finished. `migration` is all that their content depends on. */
export class SavedWork {
  private readonly folder: string;

  constructor(
    private readonly log: DeltaLog,
    migration: unknown,
  ) {
    this.folder = `${FOLDER}${createHash('sha256').update(JSON.stringify(migration)).digest('hex').slice(0, 32)}/`;
  }

  async save(piece: Piece): Promise<void> {
    await this.log.store.put(`${this.folder}${randomUUID()}.json`, Buffer.from(JSON.stringify(piece)));
  }

  /** The pieces that are whole and still count. No two have a source in common. */
  async load(snapshot: Snapshot): Promise<Piece[]> {
    const open = new Set(snapshot.files.map(stayOf));
    const saved = [...(await readPieces(this.log, this.folder)).values()];
    const pieces: Piece[] = [];
    for (const piece of saved.sort((a, b) => b.writtenFrom - a.writtenFrom)) {
      if (!piece.sources.every((source) => open.has(source)) || !(await this.isWhole(piece))) continue;
      for (const source of piece.sources) open.delete(source);
      pieces.push(piece);
    }
    return pieces;
  }

  /**
   * The piece, young enough to commit; undefined if vacuum has taken a file. An old one is copied to new names, since a
   * vacuum that has already seen the old names may yet delete them.
   */
  async renew(piece: Piece): Promise<Piece | undefined> {
    const { store, clock } = this.log;
    const writtenFrom = clock.now();
    if (writtenFrom - piece.writtenFrom < RENEWAL_MS) return piece;
    const written: DataFile[] = [];
    for (const file of piece.written) {
      const bytes = await store.get(file.path);
      if (!bytes) return undefined;
      const path = file.path.replace(/[^/]+$/, `${randomUUID()}.parquet`);
      await store.put(path, bytes);
      written.push({ ...file, path });
    }
    const renewed = { ...piece, written, writtenFrom };
    await this.save(renewed);
    return renewed;
  }

  private async isWhole({ written }: Piece): Promise<boolean> {
    const found = await mapParallel(written, PARALLEL_REQUESTS, ({ path }) => this.log.store.head(path));
    return written.every(({ size }, index) => found[index]?.size === size);
  }
}

/**
 * Deletes the pieces of any migration that no commit can take any more, because one of their sources has left the
 * table. It is the only place that deletes a saved piece's files, which another run may have committed.
 */
export async function sweepSavedWork(log: DeltaLog): Promise<void> {
  const pieces = await readPieces(log, FOLDER);
  // After the pieces, so that it knows every source that they name.
  const snapshot = pieces.size > 0 ? await log.latest() : undefined;
  if (!snapshot) return;
  const stays = new Set(snapshot.files.map(stayOf));
  const committed = new Set([...snapshot.files.map(({ path }) => path), ...snapshot.tombstones.keys()]);
  for (const [key, { sources, written }] of pieces) {
    if (sources.every((source) => stays.has(source))) continue;
    const unused = written.map(({ path }) => path).filter((path) => !committed.has(path));
    if (unused.length > 0) await log.store.delete(unused);
    await log.store.delete([key]);
  }
}

async function readPieces({ store }: DeltaLog, folder: string): Promise<Map<string, Piece>> {
  const keys: string[] = [];
  for await (const { key } of store.list(folder)) if (key.endsWith('.json')) keys.push(key);
  const pieces = new Map<string, Piece>();
  await mapParallel(keys, PARALLEL_REQUESTS, async (key) => {
    const bytes = await store.get(key);
    if (bytes) pieces.set(key, JSON.parse(Buffer.from(bytes).toString()));
  });
  return pieces;
}

import { randomUUID } from 'node:crypto';
import type { DataFile } from '../delta/data-file';
import { partitionFolder } from '../delta/partition-values';
import { writeStatistics } from '../delta/statistics';
import type { EncodedRowGroup } from '../parquet/encode-row-group';
import { assembleParquet } from '../parquet/footer';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { dropBytes, holdBytes } from './held-bytes';

const MIB = 1024 * 1024;
const FILE_BYTES = 48 * MIB;
/** Row groups held for all open files together, and bytes on their way to storage. */
const OPEN_BYTES = 64 * MIB;
const SENDING_BYTES = 64 * MIB;
const SENDING_FILES = 16;
/** Roughly what one chunk's parsed metadata takes. */
const CHUNK_OVERHEAD_BYTES = 1500;
/** Stands for each chunk while the rest of a file is put together. */
const NOTHING = new Uint8Array(0);

export type PartitionValues = DataFile['partitionValues'];

interface OpenFile {
  readonly groups: Omit<EncodedRowGroup, 'bytes'>[];
  /** The chunks of all of them, back to back. */
  readonly held: Uint8Array[];
  bytes: number;
}

/**
 * Joins row groups into Parquet files, one open file for each partition, and stores them under new names in bounded
 * memory. The files are no part of the table until a commit adds them. Partitions are told apart by identity.
 */
export class FileWriter {
  private readonly open = new Map<PartitionValues, OpenFile>();
  private readonly sending = new Map<Promise<void>, number>();
  private readonly files: DataFile[] = [];
  private openBytes = 0;
  private failure?: { error: unknown };

  constructor(
    private readonly store: ObjectStore,
    private readonly schema: TableSchema,
  ) {}

  /** The group's bytes are the writer's from now on. */
  async add(partition: PartitionValues, { bytes: pieces, ...group }: EncodedRowGroup): Promise<void> {
    const file = this.open.get(partition) ?? { groups: [], held: [], bytes: 0 };
    const [{ chunks }] = group.footer.rowGroups;
    const bytes = chunks.reduce(
      (sum, { size, bloomFilter }) => sum + size + (bloomFilter?.length ?? 0) + CHUNK_OVERHEAD_BYTES,
      0,
    );
    this.open.set(partition, file);
    file.groups.push(group);
    for (const piece of holdBytes(pieces)) file.held.push(piece);
    file.bytes += bytes;
    this.openBytes += bytes;
    if (file.bytes >= FILE_BYTES) await this.close(partition);
    while (this.openBytes > OPEN_BYTES) {
      await this.close([...this.open].reduce((a, b) => (b[1].bytes > a[1].bytes ? b : a))[0]);
    }
  }

  /** Ends the partition's open file, if it has one, and starts to store it. */
  async close(partition: PartitionValues): Promise<void> {
    const file = this.open.get(partition);
    if (!file) return;
    this.open.delete(partition);
    this.openBytes -= file.bytes;
    const sendingBytes = (): number => [...this.sending.values()].reduce((sum, bytes) => sum + bytes, file.bytes);
    while (this.sending.size >= SENDING_FILES || (this.sending.size > 0 && sendingBytes() > SENDING_BYTES)) {
      await Promise.race(this.sending.keys());
    }
    if (this.failure) throw this.failure.error;

    const { body, ...dataFile } = this.assemble(partition, file);
    this.files.push(dataFile);
    const sent: Promise<void> = this.store
      .put(dataFile.path, body)
      .then(() => dropBytes(body))
      .catch((error: unknown) => {
        this.failure ??= { error };
      })
      .finally(() => this.sending.delete(sent));
    this.sending.set(sent, dataFile.size);
  }

  /** Stores what is still open, and returns every file written. */
  async finish(): Promise<DataFile[]> {
    for (const partition of [...this.open.keys()]) await this.close(partition);
    await Promise.all(this.sending.keys());
    if (this.failure) throw this.failure.error;
    return this.files;
  }

  /** Deletes what was written. No commit may name these files. What cannot be deleted is left to vacuum. */
  async abandon(): Promise<void> {
    await Promise.all(this.sending.keys());
    if (this.files.length) await this.store.delete(this.files.map(({ path }) => path)).catch(() => undefined);
  }

  private assemble(partitionValues: PartitionValues, { groups, held }: OpenFile): DataFile & { body: Uint8Array[] } {
    const rowGroups = groups.flatMap(({ footer }) => footer.rowGroups);
    const [magic, ...tail] = assembleParquet({ ...groups[0].footer, rowGroups }, () => NOTHING);
    const pieces = [magic, ...held, ...tail.filter((piece) => piece !== NOTHING)];
    return {
      body: pieces,
      path: `${partitionFolder(partitionValues)}${randomUUID()}.parquet`,
      size: pieces.reduce((sum, { length }) => sum + length, 0),
      partitionValues,
      stats: writeStatistics(this.schema, rowGroups),
      footerSize: pieces[pieces.length - 1].length,
      decodedSize: groups.reduce((sum, { decodedSize }) => sum + decodedSize, 0),
      ...(groups.some(({ hasUnknownFields }) => hasUnknownFields) && { unknownTo: this.schema.history.at(-1) }),
      ...(groups.some(({ hasCutDigits }) => hasCutDigits) && { cutDigits: true }),
    };
  }
}

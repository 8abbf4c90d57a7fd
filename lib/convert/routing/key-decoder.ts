import { UPLOADED_AT_COLUMN } from '../../schema/column';
import { columnsAt } from '../../schema/evolve';
import type { Format, RecordDecoder } from '../../schema/format';
import { pruneColumns } from '../../schema/prune-columns';
import { RowBuffers } from '../../schema/row-buffers';
import { valueSetter } from '../../schema/set-value';
import type { TableShape } from '../../schema/table-schema';
import { KeyColumn } from './key-column';
import { isInRecord } from './key-plan';
import { PartitionCodes } from './partition-codes';

/** The text of each partition column's value. */
export type PartitionTexts = readonly (string | null)[];

/** Reads the keys of one record at a time with its format's decoder, and numbers the partitions that it meets. */
export class KeyDecoder {
  /** The record decoded last is their row 0. */
  readonly sortKeys: readonly KeyColumn[];
  partitions: PartitionTexts[] = [];
  private readonly buffers: RowBuffers;
  private readonly decodeRow: RecordDecoder;
  private codes: PartitionCodes[] = [];
  /** A tree with a level for each partition column, indexed by its codes. The leaves index `partitions`. */
  private tree: unknown[] = [];

  constructor(
    format: Format,
    private readonly shape: TableShape,
    input: string,
  ) {
    const paths = [...shape.partitionBy.map(({ source }) => source), ...shape.sortBy];
    const wanted = new Set(paths.flatMap((path) => columnsAt(shape.columns, path)));
    this.buffers = new RowBuffers(pruneColumns(shape.columns, (path) => wanted.has(path[path.length - 1])));
    this.buffers.root.reserve(1);
    this.decodeRow = format.decoder(this.buffers, input);
    this.sortKeys = shape.sortBy.filter(isInRecord).map((path) => new KeyColumn(this.buffers.root, path));
  }

  /** Forgets the partitions met so far. `uploadedAt` is in milliseconds. */
  begin(uploadedAt: number): void {
    const { buffers } = this;
    const times = buffers.vector(UPLOADED_AT_COLUMN);
    if (times) valueSetter(times)(0, uploadedAt * 1000);
    this.codes = this.shape.partitionBy.map(
      (field) => new PartitionCodes(field, new KeyColumn(buffers.root, field.source)),
    );
    this.partitions = [];
    this.tree = [];
  }

  /** Returns the record's index in `partitions`, or throws `BadRecordError`. */
  decode(bytes: Uint8Array, start: number, end: number): number {
    const { codes } = this;
    this.decodeRow(bytes, start, end, 0);
    let node = this.tree;
    let code = 0;
    for (let level = 0; level < codes.length; level++) {
      node[code] ??= [];
      node = node[code] as unknown[];
      code = codes[level].code(0);
    }
    node[code] ??= this.partitions.push(codes.map((column) => column.texts[column.code(0)])) - 1;
    return node[code] as number;
  }
}

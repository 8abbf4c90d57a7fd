import { openFormat } from '../formats/open-format';
import { physicalName, UPLOADED_AT_COLUMN } from '../schema/column';
import { BadRecordError, RejectedUploadError } from '../schema/errors';
import { columnsAt } from '../schema/evolve';
import type { BadRecord, RecordDecoder } from '../schema/format';
import { LIMITS } from '../schema/limits';
import { pruneColumns } from '../schema/prune-columns';
import { RowBuffers } from '../schema/row-buffers';
import { valueSetter } from '../schema/set-value';
import type { TableShape } from '../schema/table-schema';
import type { PartitionValues } from './file-writer';
import { KeyColumn } from './key-column';
import { PartitionCodes } from './partition-codes';
import type { RecordBatch } from './record-batch';
import { rowSorter } from './sort-rows';

/** The records of a batch that belong in one partition, in the order to write them. */
export interface Route {
  /** The same object for the same partition throughout an upload. */
  readonly partition: PartitionValues;
  readonly rows: Uint32Array;
}

interface KeyReader {
  readonly input: string;
  readonly buffers: RowBuffers;
  readonly decode: RecordDecoder;
}

/** Generated decoders are slow until the engine has compiled them, so they are kept from one upload to the next. */
const keyReaders = new WeakMap<TableShape, KeyReader>();

function keyReader(shape: TableShape, input: string): KeyReader {
  let reader = keyReaders.get(shape);
  if (reader?.input !== input) {
    const paths = [...shape.partitionBy.map(({ source }) => source), ...shape.sortBy];
    const wanted = new Set(paths.flatMap((path) => columnsAt(shape.columns, path)));
    const buffers = new RowBuffers(pruneColumns(shape.columns, (path) => wanted.has(path[path.length - 1])));
    reader = { input, buffers, decode: openFormat(shape.source).decoder(buffers, input) };
    keyReaders.set(shape, reader);
  }
  return reader;
}

/** Splits one upload's batches by partition, and sorts them, reading only the key fields of each record. */
export class Router {
  private readonly reader: KeyReader;
  private readonly codes: PartitionCodes[];
  private readonly partitions: PartitionValues[] = [];
  /** A tree with a level for each partition column, indexed by its codes. The leaves index `partitions`. */
  private readonly tree: unknown[] = [];

  constructor(
    private readonly shape: TableShape,
    input: string,
    private readonly uploadedAt: number,
  ) {
    this.reader = keyReader(shape, input);
    const { root } = this.reader.buffers;
    this.codes = shape.partitionBy.map((field) => new PartitionCodes(field, new KeyColumn(root, field.source)));
  }

  route(batch: RecordBatch, onBad: (record: BadRecord) => void): Route[] {
    const { buffers, decode } = this.reader;
    const { bytes, starts, ends, count } = batch;
    buffers.root.reserve(count);
    const times = buffers.vector(UPLOADED_AT_COLUMN);
    const setTime = times && valueSetter(times);

    // A bad record takes no row in the key buffers, so rows and records are counted apart.
    const records = new Uint32Array(count);
    const partitionOf = new Uint16Array(count);
    let rows = 0;
    for (let index = 0; index < count; index++) {
      try {
        decode(bytes, starts[index], ends[index], rows);
        setTime?.(rows, this.uploadedAt * 1000);
        partitionOf[rows] = this.partitionOf(rows);
        records[rows++] = index;
      } catch (error) {
        if (!(error instanceof BadRecordError)) throw error;
        onBad(batch.badRecord(index, error.message));
      }
    }

    const keys = this.shape.sortBy.map((path) => new KeyColumn(buffers.root, path));
    const sort = keys.length ? rowSorter(keys, rows) : undefined;
    return groupRows(partitionOf.subarray(0, rows), this.partitions.length).flatMap((members, partition) => {
      sort?.(members);
      for (let at = 0; at < members.length; at++) members[at] = records[members[at]];
      return members.length ? [{ partition: this.partitions[partition], rows: members }] : [];
    });
  }

  private partitionOf(row: number): number {
    const { codes } = this;
    let node = this.tree;
    let code = 0;
    for (let level = 0; level < codes.length; level++) {
      node[code] ??= [];
      node = node[code] as unknown[];
      code = codes[level].code(row);
    }
    node[code] ??= this.addPartition(row);
    return node[code] as number;
  }

  private addPartition(row: number): number {
    const { columns, partitionBy } = this.shape;
    if (this.partitions.length >= LIMITS.partitionsPerUpload) {
      throw new RejectedUploadError(
        `The upload has more than ${LIMITS.partitionsPerUpload} different values of ` +
          `${partitionBy.map(({ column }) => column).join(', ')}, the limit. ` +
          'Split it, or partition by something coarser and put the field in sortBy.',
      );
    }
    const values = partitionBy.map(({ column }, level) => {
      const codes = this.codes[level];
      return [physicalName(columnsAt(columns, [column])[0]), codes.texts[codes.code(row)]];
    });
    return this.partitions.push(Object.fromEntries(values)) - 1;
  }
}

/** A counting sort: the rows of each group, in order. */
function groupRows(groupOf: Uint16Array, groups: number): Uint32Array[] {
  const next = new Uint32Array(groups + 1);
  for (let row = 0; row < groupOf.length; row++) next[groupOf[row] + 1]++;
  for (let group = 0; group < groups; group++) next[group + 1] += next[group];
  const rows = new Uint32Array(groupOf.length);
  const members = Array.from({ length: groups }, (_, group) => rows.subarray(next[group], next[group + 1]));
  for (let row = 0; row < groupOf.length; row++) rows[next[groupOf[row]]++] = row;
  return members;
}

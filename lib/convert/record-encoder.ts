import { type EncodedRowGroup, type RowGroupEncoder, rowGroupEncoder } from '../parquet/encode-row-group';
import { RAW_COLUMN, SOURCE_COLUMN, UPLOADED_AT_COLUMN } from '../schema/column';
import { BadRecordError } from '../schema/errors';
import { DECODED, type Format, type RecordDecoder } from '../schema/format';
import { LIMITS } from '../schema/limits';
import { pruneColumns } from '../schema/prune-columns';
import { BuffersFullError, RowBuffers, type Vector } from '../schema/row-buffers';
import type { IngestOptions, TableShape } from '../schema/table-schema';
import { countUnknown, type Findings, noFindings } from './findings';

/** Records of one upload and one partition, in the order that they are to be written. */
export interface Records {
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly source: string;
  /** Milliseconds since the epoch. */
  readonly uploadedAt: number;
}

export interface RecordCounts {
  rows: number;
  /** Rows whose record is kept whole in `_raw`. */
  rawRows: number;
  /** Rows with a timestamp that had digits below the microsecond. */
  cutNanoseconds: number;
  /** Records that hold none of the schema's fields, but others. */
  foreign: number;
  /** Rows whose writer has a wider schema. */
  ahead: number;
}

export interface EncodedRecords {
  readonly groups: EncodedRowGroup[];
  readonly counts: RecordCounts;
  /** The fields that `counts.ahead` is about. */
  readonly aheadFields: Set<string>;
  readonly findings: Findings;
  readonly bad: { readonly index: number; readonly reason: string }[];
}

/** Small records can decode into many wide rows; past this a row group ends early. */
const BUFFER_BYTES = 64 * 1024 * 1024;
/** In the reason why one record is bad. */
const NAMED_UNKNOWN = 3;

/** Decodes records into column buffers, which it reuses, and encodes those as row groups. */
export class RecordEncoder {
  private buffers!: RowBuffers;
  private decode!: RecordDecoder;
  private raw!: Vector;
  /** Which of the buffers' columns go into files: partition columns are decoded only to be checked. */
  private readonly written: number[];
  private readonly encodeGroup: RowGroupEncoder;
  /** The `DECODED` bits for which a record is kept whole. */
  private readonly keep: number;
  /** The `DECODED` bits of the records kept whole in the open row group. */
  private kept = 0;
  private hasCutDigits = false;
  private findAhead?: (record: Uint8Array) => readonly string[];
  private findUnknown?: (record: Uint8Array) => Iterable<string>;

  constructor(
    private readonly format: Format,
    private readonly shape: TableShape,
    private readonly options: IngestOptions,
  ) {
    this.renewBuffers();
    const { columns } = this.buffers;
    const partitions = new Set(shape.partitionBy.map(({ column }) => column));
    this.written = [...columns.keys()].filter((index) => !partitions.has(columns[index].name));
    this.encodeGroup = rowGroupEncoder(
      this.written.map((index) => columns[index]),
      options,
    );
    this.keep =
      DECODED.inexact |
      DECODED.ahead |
      (options.unknownFields === 'drop' ? 0 : DECODED.unknownFields | DECODED.cutNanoseconds);
  }

  encode(records: Records): EncodedRecords {
    const result: EncodedRecords = {
      groups: [],
      counts: { rows: 0, rawRows: 0, cutNanoseconds: 0, foreign: 0, ahead: 0 },
      aheadFields: new Set(),
      findings: noFindings(),
      bad: [],
    };
    let row = 0;
    let isRenewed = false;
    const endGroup = (): void => {
      if (row > 0) result.groups.push(this.finishGroup(records, row));
      result.counts.rows += row;
      row = 0;
    };
    for (let index = 0; index < records.starts.length; ) {
      if (index % PREFETCH === 0) prefetch(records, index);
      // One record by itself may take more than a whole row group otherwise does.
      this.buffers.limit = row === 0 && isRenewed ? LIMITS.decodedRecordBytes : BUFFER_BYTES;
      try {
        this.decodeRow(records, index, row, result);
        row++;
        index++;
      } catch (error) {
        if (error instanceof BadRecordError) {
          result.bad.push({ index: index++, reason: error.message });
        } else if (error instanceof BuffersFullError) {
          if (row === 0 && isRenewed) result.bad.push({ index: index++, reason: TOO_LARGE });
          endGroup();
          this.renewBuffers();
          isRenewed = true;
        } else throw error;
      }
    }
    endGroup();
    if (this.buffers.allocated > BUFFER_BYTES) this.renewBuffers();
    return result;
  }

  private decodeRow(
    { bytes, starts, ends }: Records,
    index: number,
    row: number,
    { counts, aheadFields, findings }: EncodedRecords,
  ): void {
    const { raw, buffers } = this;
    if (row >= buffers.root.capacity) buffers.root.reserve(row + 1);
    const flags = this.decode(bytes, starts[index], ends[index], row);
    raw.valid[row] = 0;
    raw.words[row + 1] = raw.words[row];
    if (flags === 0) return;
    if (flags & DECODED.unknownFields && this.options.unknownFields === 'reject') {
      const names = [...this.noteUnknown(bytes.subarray(starts[index], ends[index]), findings)].slice(0, NAMED_UNKNOWN);
      const which = names.length > 0 ? `: ${names.join(', ')}` : '';
      throw new BadRecordError(`it has fields that the schema lacks, and unknownFields is "reject"${which}`);
    }
    const ahead = flags & DECODED.ahead ? this.admitAhead(bytes.subarray(starts[index], ends[index])) : [];
    if ((flags & this.keep) === DECODED.cutNanoseconds && buffers.cutDigits) {
      raw.setBytes(row, buffers.cutDigits);
      raw.valid[row] = 1;
      this.hasCutDigits = true;
    } else if (flags & this.keep) {
      if ((flags & this.keep) === DECODED.cutNanoseconds) findings.keptForNanoseconds++;
      const record = bytes.subarray(starts[index], ends[index]);
      const prefix = this.format.keptPrefix(this.options.input);
      raw.setBytes(row, prefix.length === 0 ? record : Buffer.concat([Uint8Array.from(prefix), record]));
      raw.valid[row] = 1;
      counts.rawRows++;
      this.kept |= flags & this.keep;
    }
    if (flags & DECODED.cutNanoseconds) counts.cutNanoseconds++;
    if (flags & DECODED.unknownFields) this.noteUnknown(bytes.subarray(starts[index], ends[index]), findings);
    if (flags & DECODED.inexact) findings.inexact++;
    if (flags & DECODED.foreign) counts.foreign++;
    if (flags & DECODED.ahead) counts.ahead++;
    for (const name of ahead) aheadFields.add(name);
  }

  /** Counts the fields of a record that the schema lacks, and returns their names. */
  private noteUnknown(record: Uint8Array, findings: Findings): Iterable<string> {
    this.findUnknown ??= this.format.unknownFinder?.(this.buffers.columns, this.options.input) ?? ((): [] => []);
    const names = this.findUnknown(record);
    for (const name of names) countUnknown(findings, name, 1);
    findings.withUnknown++;
    return names;
  }

  /** The fields in which a record is ahead of the schema. Throws if such records are not wanted. */
  private admitAhead(record: Uint8Array): readonly string[] {
    this.findAhead ??= this.format.aheadFinder?.(this.buffers.columns, this.options.input);
    const fields = this.findAhead?.(record) ?? [];
    if (this.options.unknownFields !== 'reject') return fields;
    throw new BadRecordError(
      `it has larger or more values in ${fields.join(', ')} than the schema allows, and unknownFields is "reject"`,
    );
  }

  private finishGroup({ source, uploadedAt }: Records, rows: number): EncodedRowGroup {
    const { buffers } = this;
    const times = buffers.vector(UPLOADED_AT_COLUMN);
    times?.valid.fill(1, 0, rows);
    if (times) new BigInt64Array(times.words.buffer, 0, rows).fill(BigInt(uploadedAt) * 1000n);
    const vectors = this.written.map((index) => buffers.root.children[index]);
    const group = this.encodeGroup(vectors, rows, new Map([[buffers.vector(SOURCE_COLUMN) as Vector, source]]));
    const hasUnknownFields = (this.kept & (DECODED.unknownFields | DECODED.ahead)) !== 0;
    const { hasCutDigits } = this;
    this.kept = 0;
    this.hasCutDigits = false;
    return { ...group, hasUnknownFields, hasCutDigits };
  }

  private renewBuffers(): void {
    const isDecoded = (hidden?: string): boolean => hidden !== 'removed' && hidden !== 'partition';
    this.buffers = new RowBuffers(pruneColumns(this.shape.columns, (path) => isDecoded(path[path.length - 1].hidden)));
    this.decode = this.format.decoder(this.buffers, this.options.input);
    this.raw = this.buffers.vector(RAW_COLUMN) as Vector;
  }
}

const PREFETCH = 32;
/** Written to so that the reads are not optimised away. */
const touched = new Uint8Array(1);

/** A partition's records lie far apart. Touched in one tight loop, they are fetched from memory side by side. */
function prefetch({ bytes, starts, ends }: Records, from: number): void {
  let sum = 0;
  for (let index = from; index < Math.min(starts.length, from + PREFETCH); index++) {
    const start = starts[index];
    const end = ends[index];
    if (end > start) sum += bytes[start] + bytes[(start + end) >>> 1] + bytes[end - 1];
  }
  touched[0] = sum;
}

const TOO_LARGE = `it decodes into more than ${LIMITS.decodedRecordBytes / 2 ** 20} MiB of columns, the limit; split it`;

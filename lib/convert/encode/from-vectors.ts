import { type RowGroupEncoder, rowGroupEncoder } from '../../parquet/encode-row-group';
import { RAW_COLUMN, SOURCE_COLUMN, UPLOADED_AT_COLUMN } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';
import type { RecordDecoder } from '../../schema/format';
import { LIMITS, TOO_LARGE } from '../../schema/limits';
import { BuffersFullError, RowBuffers, type Vector } from '../../schema/row-buffers';
import { type EncodeRecords, type Encoding, GROUP_DECODED_BYTES, type Records } from './encoding';
import { type EncodedRecords, type Finders, findersOf, flagPolicy, Tally } from './tally';

/** For any language: decodes records into column buffers, which it reuses, and encodes those. */
export function vectorEncoder(encoding: Encoding): EncodeRecords {
  const encoder = new VectorEncoder(encoding);
  return (records) => encoder.encode(records);
}

class VectorEncoder {
  private buffers!: RowBuffers;
  private decode!: RecordDecoder;
  private raw!: Vector;
  private readonly encodeGroup: RowGroupEncoder;
  private readonly finders: Finders;
  private readonly policy: ReturnType<typeof flagPolicy>;

  constructor(private readonly encoding: Encoding) {
    const { format, columns, written, options } = encoding;
    this.renewBuffers();
    this.encodeGroup = rowGroupEncoder(written, options);
    this.finders = findersOf(format, columns, options);
    this.policy = flagPolicy(options);
  }

  encode(records: Records): EncodedRecords {
    const original = (index: number): Uint8Array => recordAt(records, index);
    const tally = new Tally({ original }, this.finders, this.policy.keep);
    let row = 0;
    let isRenewed = false;
    for (let index = 0; index < records.starts.length; ) {
      if (index % PREFETCH === 0) prefetch(records, index);
      // One record by itself may take more than a whole row group otherwise does.
      this.buffers.limit = row === 0 && isRenewed ? LIMITS.decodedRecordBytes : GROUP_DECODED_BYTES;
      try {
        if (this.decodeRow(records, index, row, tally)) row++;
        index++;
      } catch (error) {
        if (error instanceof BadRecordError) {
          tally.addBad(index++, error.message);
        } else if (error instanceof BuffersFullError) {
          if (row === 0 && isRenewed) tally.addBad(index++, TOO_LARGE);
          this.endGroup(records, row, tally);
          row = 0;
          this.renewBuffers();
          isRenewed = true;
        } else throw error;
      }
    }
    this.endGroup(records, row, tally);
    if (this.buffers.allocated > GROUP_DECODED_BYTES) this.renewBuffers();
    return tally.finish();
  }

  /** False if the record is refused. */
  private decodeRow(records: Records, index: number, row: number, tally: Tally): boolean {
    const { raw, buffers } = this;
    if (row >= buffers.root.capacity) buffers.root.reserve(row + 1);
    const flags = this.decode(records.bytes, records.starts[index], records.ends[index], row);
    raw.valid[row] = 0;
    raw.words[row + 1] = raw.words[row];
    if (flags === 0) return true;
    if (flags & this.policy.refuse) {
      tally.addRefused(index, flags);
      return false;
    }
    if (flags & this.policy.keep) {
      const record = recordAt(records, index);
      const prefix = this.encoding.format.keptPrefix(this.encoding.options.input);
      raw.setBytes(row, prefix.length === 0 ? record : Buffer.concat([Uint8Array.from(prefix), record]));
      raw.valid[row] = 1;
    }
    tally.addFlags(index, flags, false);
    return true;
  }

  private endGroup({ source, uploadedAt }: Records, rows: number, tally: Tally): void {
    if (rows === 0) return;
    const { buffers } = this;
    const times = buffers.vector(UPLOADED_AT_COLUMN);
    times?.valid.fill(1, 0, rows);
    if (times) new BigInt64Array(times.words.buffer, 0, rows).fill(BigInt(uploadedAt) * 1000n);
    const vectors = this.encoding.written.map((column) => buffers.root.children[buffers.columns.indexOf(column)]);
    tally.addGroup(this.encodeGroup(vectors, rows, new Map([[buffers.vector(SOURCE_COLUMN) as Vector, source]])), rows);
  }

  private renewBuffers(): void {
    const { format, columns, options } = this.encoding;
    this.buffers = new RowBuffers(columns);
    this.decode = format.decoder(this.buffers, options.input);
    this.raw = this.buffers.vector(RAW_COLUMN) as Vector;
  }
}

function recordAt({ bytes, starts, ends }: Records, index: number): Uint8Array {
  return bytes.subarray(starts[index], ends[index]);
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

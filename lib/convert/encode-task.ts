import { openFormat } from '../formats/open-format';
import type { IngestOptions, TableShape } from '../schema/table-schema';
import { type EncodedRecords, RecordEncoder, type Records } from './record-encoder';

/** The work that may run on any thread: records in, row groups out. */
export interface EncodeTask {
  /** Equal for tasks of equal `shape` and `options`. */
  readonly key: string;
  readonly shape: TableShape;
  readonly options: IngestOptions;
  readonly records: Records;
}

/** Each keeps a compiled decoder and its buffers. The one used longest ago goes first. */
const encoders = new Map<string, RecordEncoder>();
const MAX_ENCODERS = 3;

export function runEncodeTask({ key, shape, options, records }: EncodeTask): EncodedRecords {
  const encoder = encoders.get(key) ?? new RecordEncoder(openFormat(shape.source), shape, options);
  encoders.delete(key);
  encoders.set(key, encoder);
  if (encoders.size > MAX_ENCODERS) encoders.delete(encoders.keys().next().value as string);
  return encoder.encode(records);
}

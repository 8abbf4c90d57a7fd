import type { Format } from '../schema/format';
import { pruneColumns } from '../schema/prune-columns';
import type { IngestOptions, TableShape } from '../schema/table-schema';
import type { EncodeRecords } from './encode/encoding';
import { vectorEncoder } from './encode/from-vectors';

export type { Records } from './encode/encoding';
export type { EncodedRecords, RecordCounts } from './encode/tally';

/** Turns a table's records into row groups, by the quickest way that its language has. */
export class RecordEncoder {
  readonly encode: EncodeRecords;

  constructor(format: Format, shape: TableShape, options: IngestOptions) {
    const isDecoded = (hidden?: string): boolean => hidden !== 'removed' && hidden !== 'partition';
    const columns = pruneColumns(shape.columns, (path) => isDecoded(path[path.length - 1].hidden));
    const partitions = new Set(shape.partitionBy.map(({ column }) => column));
    const written = columns.filter(({ name }) => !partitions.has(name));
    const encoder = shape.source.language === 'protobuf' ? loadWireEncoder() : vectorEncoder;
    this.encode = encoder({ format, source: shape.source, options, columns, written });
  }
}

/** Other languages do not pay for loading the protobuf library. */
function loadWireEncoder(): typeof vectorEncoder {
  return (require('./encode/from-wire') as typeof import('./encode/from-wire')).wireEncoder;
}

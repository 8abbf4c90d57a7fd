import { fromBinary, fromJson, toJson } from '@bufbuild/protobuf';
import { seeded } from '../../bench/support/random';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { schemaVersion } from './evolving-table';
import { delimited } from './proto';
import { messageRows } from './tables';

/** A table with timestamps in every kind of place. `more` adds fields to its row. */
export function timesTable(config: Parameters<typeof schemaVersion>[1] = {}, more = '', count = 'int32') {
  const { definition } = schemaVersion(
    `import "google/protobuf/timestamp.proto"; import "google/protobuf/any.proto";
     message Step { google.protobuf.Timestamp done = 1; repeated google.protobuf.Timestamp tries = 300; ${count} n = 2; }
     message Row { int32 id = 1; google.protobuf.Timestamp ts = 2; repeated Step steps = 3;
       map<string, google.protobuf.Timestamp> seen = 4; google.protobuf.Any detail = 5; ${more} }
     message Batch { google.protobuf.Timestamp sent = 1; repeated Row rows = 2; }
     message Export { repeated Batch batches = 1; }`,
    { unpack: { detail: ['Step'] }, ...config },
  );
  const { registry, record, row } = openDescriptors(definition.shape.source);
  return {
    definition,
    encode: (records: readonly any[]) =>
      delimited(
        record,
        records.map((json) => fromJson(record, json, { registry })),
      ),
    /** The protobuf answer, as the reference library reads it. */
    read: async (log: DeltaLog, query = {}) =>
      (await messageRows(log, query)).map((bytes) =>
        toJson(row, fromBinary(row, bytes), { registry, alwaysEmitImplicit: true }),
      ),
  };
}

/** Rows as ProtoJSON. Most times have nanoseconds, and many in one row share their microsecond. */
export function timedRows(count: number, seed = 1) {
  const random = seeded(seed);
  const time = () => {
    const second = random.pick([
      '0001-01-01T00:00:00',
      '1969-12-31T23:59:59',
      '2025-03-04T05:06:07',
      '9999-12-31T23:59:59',
    ]);
    const digits = random.below(4) === 0 ? '' : `${1 + random.below(999)}`.padStart(3, '0');
    return `${second}.${random.pick(['999999', '000001'])}${digits}Z`;
  };
  const some = <Item>(make: (index: number) => Item) =>
    Array.from({ length: random.below(4) }, (_, index) => make(index));
  const step = () => ({ ...(random.below(3) > 0 && { done: time() }), tries: some(time), n: 1 });
  return Array.from({ length: count }, (_, id) => ({
    id,
    ts: `2025-03-04T05:06:07.${100_000 + random.below(900_000)}${100 + random.below(900)}Z`,
    steps: some(step),
    seen: Object.fromEntries(some((index) => [`k${index}`, time()])),
    detail: { '@type': 'type.googleapis.com/Step', ...step() },
  }));
}

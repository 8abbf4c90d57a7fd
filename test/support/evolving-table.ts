import { fromJson } from '@bufbuild/protobuf';
import type { DeltaLog } from '../../lib/delta/delta-log';
import { defineProto, delimited } from './proto';
import { ingestBytes } from './tables';

/** One version of a schema, which can add ProtoJSON records to a table. */
export function schemaVersion(body: string, config: Parameters<typeof defineProto>[1] = {}) {
  const { definition, message } = defineProto(`syntax = "proto3"; ${body}`, { message: 'Row', ...config });
  const encode = (records: readonly any[]) =>
    delimited(
      message,
      records.map((record) => fromJson(message, record)),
    );
  return {
    definition,
    encode,
    add: (log: DeltaLog, ...records: any[]) => ingestBytes(log, definition, encode(records)),
  };
}

const FIRST = `
  enum Kind { PLAIN = 0; OLD_NAME = 1; }
  message Item { string sku = 1; int32 count = 2; }
  message Row { int32 id = 1; string region = 2; Kind kind = 3; string note = 4; repeated Item items = 5; map<string, Item> by_name = 6; }`;
/** Reordered, with a new enum value, and fields added and removed at the top and inside a list and a map. */
const SECOND = `
  enum Kind { PLAIN = 0; OLD_NAME = 1; ADDED = 2; }
  message Item { optional double price = 3; string sku = 1; }
  message Row { map<string, Item> by_name = 6; repeated Item items = 5; int64 total = 7; Kind kind = 3; string region = 2; int32 id = 1; }`;
/** Renamed: the partition column, a nested field and an enum value. A new field takes the name of a removed one. */
const THIRD = `
  enum Kind { PLAIN = 0; NEW_NAME = 1; ADDED = 2; }
  message Item { optional double price = 3; string code = 1; }
  message Row { int32 id = 1; string zone = 2; Kind kind = 3; repeated Item items = 5; map<string, Item> by_name = 6; int64 total = 7; repeated bool note = 8; }`;

export async function addFirstTwoVersions(log: DeltaLog) {
  const item = { sku: 'a', count: 2 };
  await schemaVersion(FIRST, { partitionBy: ['region'] }).add(
    log,
    { id: 1, region: 'eu', kind: 'OLD_NAME', note: 'old', items: [item], by_name: { k: item } },
    { id: 2, region: 'us', kind: 2 },
  );
  await schemaVersion(SECOND, { partitionBy: ['region'] }).add(log, {
    id: 3,
    region: 'eu',
    kind: 'ADDED',
    total: '30',
    items: [{ sku: 'b', price: 1.5 }],
  });
}

export async function addRenamedVersion(log: DeltaLog) {
  const record = { id: 4, zone: 'us', kind: 'NEW_NAME', note: [true], by_name: { k: { code: 'c' } } };
  await schemaVersion(THIRD, { partitionBy: ['zone'] }).add(log, record);
}

const RENAMED_ITEM = { code: 'a', count: 2 };

/** The table after all three versions, as an engine other than Wirelake sees it. */
export const RENAMED_ROWS = [
  { id: 1, zone: 'eu', kind: 'OLD_NAME', note_removed_4: 'old', items: [RENAMED_ITEM], by_name: { k: RENAMED_ITEM } },
  { id: 2, zone: 'us', kind: '2', note_removed_4: '', items: [], by_name: {} },
  { id: 3, zone: 'eu', kind: 'ADDED', total: '30', items: [{ code: 'b', price: 1.5 }], by_name: {} },
  { id: 4, zone: 'us', kind: 'NEW_NAME', total: '0', note: [true], items: [], by_name: { k: { code: 'c' } } },
];

import { readFileSync } from 'node:fs';
import { type DescMessage, fromBinary, toJson } from '@bufbuild/protobuf';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { defineTable } from '../../lib/config/define-table';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { sample } from './sample-files';

export const prometheusTable = {
  schema: sample('prometheus', 'schema.proto'),
  message: 'scrape.Family',
  partitionBy: ['type'],
};
export const prometheusFile = sample('prometheus', 'metrics.pb');

/** Varint-delimited messages as the reference decoder reads them. */
export function decodeDelimited(desc: DescMessage, bytes: Uint8Array) {
  const reader = new BinaryReader(bytes);
  const messages = [];
  while (reader.pos < reader.len) messages.push(fromBinary(desc, reader.bytes()));
  return messages;
}

/** The sample by the reference decoder, as messages and as ProtoJSON, in the order of `byName`. */
export function prometheusReference() {
  const desc = openDescriptors(defineTable(prometheusTable, __dirname).shape.source).record;
  const messages = byName(decodeDelimited(desc, readFileSync(prometheusFile)));
  const rows = messages.map((message) => toJson(desc, message, { useProtoFieldName: true, alwaysEmitImplicit: true }));
  return { desc, messages, rows: rows as Record<string, any>[] };
}

/** A table's rows come in no particular order. */
export const byName = <T>(rows: readonly T[]) => rows.toSorted((a: any, b: any) => a.name.localeCompare(b.name));

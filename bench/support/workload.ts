import { createHash } from 'node:crypto';
import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { create, type DescMessage } from '@bufbuild/protobuf';
import { sizeDelimitedEncode } from '@bufbuild/protobuf/wire';
import { defineTable } from '../../lib/config/define-table';
import type { TableConfig } from '../../lib/config/table-config';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import type { TableDefinition } from '../../lib/schema/table-schema';
import { type Random, seeded } from './random';

export const CACHE = resolve('.cache/bench');
export const SCHEMAS = resolve('bench/schemas');

/** Seeded records of one message type. */
export interface Workload {
  /** `<folder>/<name>.proto` holds the message. */
  readonly name: string;
  /** @default - bench/schemas */
  readonly folder?: string;
  readonly message: string;
  record(random: Random, index: number): object;
}

export function defineWorkload(
  { name, message, folder = SCHEMAS }: Omit<Workload, 'record'>,
  config: Partial<TableConfig> = {},
): TableDefinition {
  return defineTable({ schema: `${name}.proto`, message, ...config }, folder);
}

export function messageOf(definition: TableDefinition): DescMessage {
  return openDescriptors(definition.shape.source).record;
}

/** The path of a varint-delimited file of a workload's records, written by the reference encoder at first use. */
export function workloadFile(workload: Workload, count: number): string {
  const definition = defineWorkload(workload);
  const random = seeded(1);
  const sample = Array.from({ length: 100 }, (_, index) => workload.record(seeded(index), index));
  const version = JSON.stringify([definition.shape.source, sample], (_, value) =>
    typeof value === 'bigint' ? `${value}` : value,
  );
  const name = `${workload.name}-${count}-${createHash('sha256').update(version).digest('hex').slice(0, 8)}.pb`;
  return cachedRecords(name, messageOf(definition), function* () {
    for (let index = 0; index < count; index++) yield workload.record(random, index);
  });
}

export function cachedRecords(name: string, message: DescMessage, records: () => Iterable<object>): string {
  return cachedFile(name, function* () {
    for (const record of records())
      yield sizeDelimitedEncode(message, create(message, record as Record<string, unknown>));
  });
}

/** The path of a file in the cache, which is written from `pieces` at first use. */
export function cachedFile(name: string, pieces: () => Iterable<Uint8Array>): string {
  const path = join(CACHE, name);
  if (existsSync(path)) return path;
  process.stderr.write(`Writing ${name}...\n`);
  mkdirSync(CACHE, { recursive: true });
  const part = `${path}.${process.pid}.part`;
  const file = openSync(part, 'w');
  const pending: Uint8Array[] = [];
  for (const piece of pieces()) {
    if (pending.push(piece) === 1000) writeFileSync(file, Buffer.concat(pending.splice(0)));
  }
  writeFileSync(file, Buffer.concat(pending));
  closeSync(file);
  renameSync(part, path);
  return path;
}

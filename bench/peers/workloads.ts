import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { sqlString } from '../../lib/query/scan/sql-text';
import { baskets } from '../support/baskets';
import { events } from '../support/events';
import { SCHEMAS, workloadFile } from '../support/workload';
import { asProtobuf, connect, generated } from '../tpc/data';

export interface PeerWorkload {
  readonly title: string;
  readonly schema: string;
  readonly message: string;
  /** What protoc calls the message. */
  readonly javaClass: string;
  readonly input: string;
  readonly partition?: string;
  /** Aggregates on which every peer's output must agree. Some write null for a zero, which sums do not notice. */
  readonly sums: string;
}

export async function peerWorkloads(): Promise<PeerWorkload[]> {
  const folder = generated('tpch', 0.1);
  // Lineitem has no column of 100 values, so it gets one.
  const source = `FROM ${sqlString(join(folder, 'lineitem.parquet'))} SELECT *, (1 + l_partkey % 100)::INTEGER AS l_bucket`;
  const target = join(folder, 'items.parquet');
  if (!existsSync(target)) await (await connect()).run(`COPY (${source}) TO ${sqlString(target)}`);
  const stem = await asProtobuf(folder, 'items', true);
  const lineitem = {
    schema: `${stem}.proto`,
    message: 'bench.Row',
    javaClass: 'bench.ItemsFlat$Row',
    input: `${stem}.pb`,
    sums: 'sum(l_orderkey), sum(round(100 * l_extendedprice)), sum(l_shipdate), sum(length(l_comment)), sum(length(l_shipmode)), sum(l_bucket)',
  };
  return [
    { title: 'TPC-H lineitem', ...lineitem },
    { title: 'Lineitem, 100 partitions', ...lineitem, partition: 'l_bucket' },
    {
      title: '45-field event',
      schema: join(SCHEMAS, 'event.proto'),
      message: events.message,
      javaClass: 'bench.EventOuterClass$Event',
      input: workloadFile(events, 250_000),
      sums: `sum(user_id), sum(round(100 * price)), sum(length(page)), sum(length(search_text)), count_if(kind::VARCHAR = 'CLICK'), count_if(dark_mode)`,
    },
    {
      title: 'Nested, with maps',
      schema: join(SCHEMAS, 'nested.proto'),
      message: baskets.message,
      javaClass: 'bench.Nested$Basket',
      input: workloadFile(baskets, 250_000),
      sums: `sum(customer.id), sum(customer.address.zip), sum(list_sum([line.quantity FOR line IN lines])), sum(list_sum(scores)), sum(length(labels['store'])), sum(cardinality(rates))`,
    },
  ];
}

/** A file of the first tenth of a workload's bytes, for the slowest peers. */
export function firstTenth(input: string): string {
  const path = `${input}.tenth`;
  if (!existsSync(path)) {
    const bytes = readFileSync(input);
    const reader = new BinaryReader(bytes);
    while (reader.pos < bytes.length / 10) reader.bytes();
    writeFileSync(path, bytes.subarray(0, reader.pos));
  }
  return path;
}

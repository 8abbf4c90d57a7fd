import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { defineTable } from '../../lib/config/define-table';
import type { TableDefinition } from '../../lib/schema/table-schema';
import { ingestFile } from '../support/ingest-file';
import { peakMemory, timed } from '../support/measure';
import { obviousPipeline } from '../support/obvious-pipeline';
import { messageOf } from '../support/workload';
import { floor } from './floor';
import type { PeerWorkload } from './workloads';

/** One peer's runs on one workload. */
export interface Job extends PeerWorkload {
  readonly output: string;
  readonly runs: number;
  readonly threads?: number;
  /** A table that Wirelake has made of the input. */
  readonly table?: string;
  /** A descriptor set, and Spark's protobuf library. */
  readonly descriptors?: string;
  readonly sparkJar?: string;
}

export interface Timings {
  readonly seconds: number[];
  readonly memory: number;
}

type Prepare = (job: Job) => Promise<() => unknown>;

export const definitionOf = ({ schema, message, partition, sort }: PeerWorkload): TableDefinition =>
  defineTable({ schema, message, partitionBy: partition ? [partition] : [], sortBy: sort ? [sort] : [] }, '.');

export const parquetFiles = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap((name) =>
    /^(?!_delta).*\.parquet$/.test(name) ? join(folder, name) : [],
  );

const PEERS: Record<string, Prepare> = {
  async wirelake(job) {
    const definition = definitionOf(job);
    return () => ingestFile(definition, job.input, job.output, job.threads);
  },
  async obvious(job) {
    const message = messageOf(definitionOf(job));
    return () => obviousPipeline(message, job.input, join(job.output, 'part.parquet'));
  },
  floor: ({ input, table }) => floor(input, parquetFiles(table as string)),
};

export async function runNodePeer(name: string, job: Job): Promise<Timings> {
  const convert = await PEERS[name](job);
  const seconds: number[] = [];
  while (seconds.length < job.runs) {
    rmSync(job.output, { recursive: true, force: true });
    mkdirSync(job.output, { recursive: true });
    seconds.push((await timed(1, convert))[0].seconds);
  }
  return { seconds, memory: peakMemory() };
}

import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Compression, readParquet, Table, WriterPropertiesBuilder, writeParquet } from 'parquet-wasm/node';
import { defineTable } from '../../lib/config/define-table';
import { DeltaLog } from '../../lib/delta/delta-log';
import { rowGroupEncoder } from '../../lib/parquet/encode-row-group';
import { parseFooter } from '../../lib/parquet/footer';
import { readRowGroup } from '../../lib/parquet/read-row-group';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { folderStore } from '../../lib/storage/folder-store';
import { ingestFile } from '../support/ingest-file';
import { peakMemory, timed } from '../support/measure';
import { obviousPipeline } from '../support/obvious-pipeline';
import { messageOf } from '../support/workload';
import type { PeerWorkload } from './workloads';

/** One peer's runs on one workload. The first warms it up. */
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

export const definitionOf = ({ schema, message, partition }: PeerWorkload): ReturnType<typeof defineTable> =>
  defineTable({ schema, message, partitionBy: partition ? [partition] : [] }, '.');

async function filesOf(table = ''): Promise<Buffer[]> {
  const snapshot = await new DeltaLog(folderStore(table)).latest();
  return snapshot?.files.map(({ path }) => readFileSync(join(table, path))) ?? [];
}

const PEERS: Record<string, Prepare> = {
  async wirelake(job) {
    const definition = definitionOf(job);
    return () => ingestFile(definition, job.input, job.output, job.threads);
  },
  async obvious(job) {
    const message = messageOf(definitionOf(job));
    return () => obviousPipeline(message, job.input, join(job.output, 'part.parquet'));
  },
  /** parquet-wasm with its own defaults, on Arrow data. */
  async ceiling(job) {
    const columns = definitionOf(job).shape.columns.flatMap(({ name, hidden }) => (hidden ? [] : name));
    const streams = (await filesOf(job.table)).map((file) =>
      readParquet(file, { columns, batchSize: 65_536 }).intoIPCStream(),
    );
    const write = (stream: Uint8Array): Uint8Array =>
      writeParquet(Table.fromIPCStream(stream), new WriterPropertiesBuilder().setCompression(Compression.ZSTD).build());
    return () => streams.map((stream, index) => writeFileSync(join(job.output, `${index}.parquet`), write(stream)));
  },
  /** Wirelake's own use of parquet-wasm, on column buffers. It writes no file. */
  async writer(job) {
    const { shape, options } = definitionOf(job);
    await (await import('../../lib/parquet/codecs')).loadCodecs();
    const columns = shape.columns.filter(({ hidden }) => !hidden);
    const groups = (await filesOf(job.table)).flatMap((file) => {
      const footer = parseFooter(file);
      return footer.rowGroups.map((group) => {
        const buffers = new RowBuffers(columns);
        readRowGroup(file, footer, group, buffers, 0);
        return { vectors: buffers.root.children, rows: group.rows };
      });
    });
    const encode = rowGroupEncoder(columns, options);
    return () => groups.map(({ vectors, rows }) => encode(vectors, rows).decodedSize);
  },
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

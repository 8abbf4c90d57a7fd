import { deepStrictEqual } from 'node:assert';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { type Bar, barChart } from './peers/chart';
import { javaClassPath, python, sparkJar } from './peers/install';
import { definitionOf, type Job, runNodePeer, type Timings } from './peers/node-peers';
import { firstTenth, type PeerWorkload, peerWorkloads } from './peers/workloads';
import { ingestFile } from './support/ingest-file';
import { inNewProcess, jsonFrom, machine, megabytes, printTable, withScratch } from './support/measure';
import { connect } from './tpc/data';

/*
 * File to Parquet with zstd at level 1, each peer in its own process on one core:
 * npm run bench:peers -- [--peers REGEX] [--workloads REGEX] [--chart FILE]
 */

interface Peer {
  readonly name: string;
  /** With the warm-ups, which are the first third. */
  readonly runs: number;
  readonly onTenth?: boolean;
  readonly withoutPartitions?: boolean;
  readonly writesNothing?: boolean;
  run(job: Job): Timings;
}

const node =
  (name: string) =>
  (job: Job): Timings =>
    inNewProcess(['--node', name, JSON.stringify(job)], 1);
const driven =
  (name: string) =>
  (job: Job): Timings =>
    jsonFrom(
      [
        python(),
        resolve('bench/peers/python_peers.py'),
        name,
        JSON.stringify({ ...job, sparkJar: name === 'ptars' ? '' : sparkJar() }),
      ],
      1,
    );

function java({ schema, javaClass, input, output, runs, partition }: Job): Timings {
  const classPath = javaClassPath(schema, `${output}.classes`);
  return jsonFrom(
    [
      'java',
      '-Xmx2g',
      '-cp',
      classPath,
      'ParquetJava',
      javaClass,
      input,
      output,
      String(runs),
      ...(partition ? [partition] : []),
    ],
    1,
  );
}

const PEERS: readonly Peer[] = [
  { name: 'ptars and pyarrow', runs: 4, run: driven('ptars') },
  { name: 'Wirelake', runs: 7, run: node('wirelake') },
  { name: 'parquet-java', runs: 4, run: java },
  { name: 'Spark from_protobuf', runs: 2, run: driven('spark') },
  { name: 'PySpark through JSON', runs: 2, onTenth: true, withoutPartitions: true, run: driven('spark-json') },
  { name: 'The obvious Node pipeline', runs: 2, onTenth: true, withoutPartitions: true, run: node('obvious') },
  { name: 'Ceiling: parquet-wasm', runs: 4, withoutPartitions: true, run: node('ceiling') },
  { name: "Ceiling: Wirelake's writer", runs: 4, withoutPartitions: true, writesNothing: true, run: node('writer') },
];

const parquetFiles = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap((name) =>
    /^(?!_delta).*\.parquet$/.test(name) ? join(folder, name) : [],
  );

/** The row count and the workload's sums, as DuckDB reads them. */
async function totals({ sums }: PeerWorkload, folder: string): Promise<number[]> {
  const sql = `SELECT count(*), ${sums} FROM read_parquet(${JSON.stringify(parquetFiles(folder)).replaceAll('"', "'")})`;
  return (await (await connect()).runAndReadAll(sql)).getRows()[0].map(Number);
}

async function compare(workload: PeerWorkload, peers: readonly Peer[], folder: string): Promise<Bar[]> {
  const definition = definitionOf(workload);
  const descriptors = `${folder}.binpb`;
  writeFileSync(descriptors, Buffer.from(definition.shape.source.content, 'base64'));
  const [table, tenth] = [join(folder, 'whole'), join(folder, 'tenth')];
  await ingestFile(definition, workload.input, table, 2);
  await ingestFile(definition, firstTenth(workload.input), tenth);

  const results = [];
  for (const [index, peer] of peers.entries()) {
    if (peer.withoutPartitions && workload.partition) continue;
    const input = peer.onTenth ? firstTenth(workload.input) : workload.input;
    const output = join(folder, `peer-${index}`);
    const { seconds, memory } = peer.run({ ...workload, input, output, runs: peer.runs, table, descriptors });
    const expected = await totals(workload, peer.onTenth ? tenth : table);
    if (!peer.writesNothing) deepStrictEqual(await totals(workload, output), expected, `${peer.name} wrote other rows`);
    const counted = seconds.slice(Math.max(1, Math.floor(peer.runs / 3))).sort((a, b) => a - b);
    const time = counted[counted.length >> 1];
    const bytes = parquetFiles(output).reduce((sum, path) => sum + statSync(path).size, 0);
    results.push({ peer, rate: statSync(input).size / time, records: expected[0] / time, memory, bytes });
  }

  const own = results.find(({ peer }) => peer.name === 'Wirelake')?.rate ?? Number.NaN;
  console.log(
    `${workload.title}: ${(await totals(workload, table))[0]} records, ${megabytes(statSync(workload.input).size)} MB\n`,
  );
  results.sort((a, b) => b.rate - a.rate);
  printTable(
    results.map(({ peer, rate, records, memory, bytes }) => ({
      Peer: peer.name,
      'MB/s': megabytes(rate),
      'Records/s': Math.round(records / 1000) * 1000,
      'Peak MB': Math.round(memory / 1e6),
      'Output MB': peer.onTenth || peer.writesNothing ? '-' : megabytes(bytes),
      'Wirelake is': `${(own / rate).toFixed(2)}x`,
    })),
  );
  return results
    .filter(({ peer }) => !peer.name.startsWith('Ceiling'))
    .map(({ peer, rate }) => ({ group: workload.title, label: peer.name, value: rate / 1e6 }));
}

withScratch(async (scratch) => {
  const text = { type: 'string' } as const;
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { node: text, peers: text, workloads: text, chart: text },
  });
  if (values.node) return console.log(JSON.stringify(await runNodePeer(values.node, JSON.parse(positionals[0]))));
  const peers = PEERS.filter(({ name }) => new RegExp(values.peers ?? '').test(name));
  const workloads = (await peerWorkloads()).filter(({ title }) => new RegExp(values.workloads ?? '').test(title));
  console.log(`${machine()}\n`);
  const bars: Bar[] = [];
  for (const [index, workload] of workloads.entries())
    bars.push(...(await compare(workload, peers, join(scratch, `${index}`))));
  if (values.chart)
    writeFileSync(values.chart, barChart('Protobuf to Parquet on one core, MB of input a second', bars, 'Wirelake'));
});

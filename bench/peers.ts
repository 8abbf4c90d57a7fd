import { deepStrictEqual, ok } from 'node:assert';
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { barChart } from './peers/chart';
import { javaClassPath, python, sparkJar } from './peers/install';
import { definitionOf, type Job, parquetFiles, runNodePeer, type Timings } from './peers/node-peers';
import { FLOOR, PTARS, type Result, report, WIRELAKE } from './peers/report';
import { compareText } from './peers/text';
import { unroll } from './peers/unroll';
import { firstPart, type PeerWorkload, peerWorkloads } from './peers/workloads';
import { ingestFile } from './support/ingest-file';
import { inNewProcess, jsonFrom, machine, megabytes, withScratch } from './support/measure';
import { messageOf } from './support/workload';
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
  /** @default - every workload */
  takes?(workload: PeerWorkload): boolean;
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
      javaClass as string,
      input,
      output,
      String(runs),
      ...(partition ? [partition] : []),
    ],
    1,
  );
}

const hasClass = ({ javaClass }: PeerWorkload): boolean => javaClass !== undefined;
const isPlain = (workload: PeerWorkload): boolean => hasClass(workload) && !workload.partition;

const PEERS: readonly Peer[] = [
  { name: WIRELAKE, runs: 6, run: node('wirelake') },
  { name: PTARS, runs: 6, run: driven('ptars') },
  { name: FLOOR, runs: 4, run: node('floor') },
  { name: 'parquet-java', runs: 4, takes: hasClass, run: java },
  { name: 'Spark from_protobuf', runs: 2, takes: hasClass, run: driven('spark') },
  { name: 'PySpark through JSON', runs: 2, onTenth: true, takes: isPlain, run: driven('spark-json') },
  { name: 'The obvious Node pipeline', runs: 2, onTenth: true, takes: isPlain, run: node('obvious') },
];

/** The row count and the workload's sums, as DuckDB reads them. */
async function totals({ sums }: PeerWorkload, folder: string): Promise<string[]> {
  const sql = `SELECT count(*), ${sums} FROM read_parquet(${JSON.stringify(parquetFiles(folder)).replaceAll('"', "'")})`;
  const [row] = (await (await connect()).runAndReadAll(sql)).getRows();
  ok(row.every(Number), `A sum of ${row} is empty, and so checks nothing`);
  return row.map(String);
}

async function compare(workload: PeerWorkload, peers: readonly Peer[], folder: string): Promise<Result[]> {
  const definition = definitionOf(workload);
  const own = { descriptors: Buffer.from(definition.shape.source.content, 'base64'), message: workload.message };
  const others = workload.isRecursive ? unroll(own.descriptors, messageOf(definition)) : own;
  const descriptors = `${folder}.binpb`;
  writeFileSync(descriptors, others.descriptors);

  const results: Result[] = [];
  for (const [index, { name, runs, onTenth, takes, run }] of peers.entries()) {
    if (takes && !takes(workload)) continue;
    const input = onTenth ? firstPart(workload.input, 0.1) : workload.input;
    // What the others are checked against. Wirelake runs first, so it is the output of a timed run.
    const table = join(folder, onTenth ? 'tenth' : 'whole');
    const output = name === WIRELAKE ? table : join(folder, `peer-${index}`);
    if (output !== table && !existsSync(table)) await ingestFile(definition, input, table);

    const { message } = name === WIRELAKE ? own : others;
    const { seconds, memory } = run({ ...workload, message, input, output, runs, table, descriptors });
    if (output !== table && name !== FLOOR) {
      deepStrictEqual(await totals(workload, output), await totals(workload, table), `${name} wrote other rows`);
    }
    const counted = seconds.slice(Math.max(1, Math.floor(runs / 3))).sort((a, b) => a - b);
    const rate = statSync(input).size / counted[counted.length >> 1];
    const bytes = parquetFiles(output).reduce((sum, path) => sum + statSync(path).size, 0);
    results.push({ workload: workload.title, peer: name, rate, memory, outputBytes: onTenth ? undefined : bytes });
  }
  const rates = results.map(({ peer, rate }) => `${peer} ${megabytes(rate)}`).join(', ');
  process.stderr.write(`${workload.title}, ${megabytes(statSync(workload.input).size)} MB. In MB/s: ${rates}\n`);
  return results;
}

withScratch(async (scratch) => {
  const text = { type: 'string' } as const;
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { node: text, peers: text, workloads: text, chart: text },
  });
  if (values.node) return console.log(JSON.stringify(await runNodePeer(values.node, JSON.parse(positionals[0]))));
  const [names, titles] = [values.peers, values.workloads].map((pattern) => new RegExp(pattern ?? ''));
  const peers = PEERS.filter(({ name }) => names.test(name));
  const results: Result[] = [];
  for (const [index, workload] of (peers.length > 0 ? await peerWorkloads(titles) : []).entries()) {
    results.push(...(await compare(workload, peers, join(scratch, `${index}`))));
  }
  console.log(`${machine()}\n`);
  report(results);
  if (values.chart) {
    const bars = results
      .filter(({ peer }) => peer === WIRELAKE || peer === PTARS)
      .map(({ workload, peer, rate }) => ({ group: workload, label: peer, value: rate / 1e6 }));
    writeFileSync(values.chart, barChart('Protobuf to Parquet on one core, MB of input a second', bars, WIRELAKE));
  }
  // Last, as it pins this process.
  if (names.test('DuckDB')) await compareText(titles, scratch);
});

import { appendFileSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Job, runNodePeer, type Timings } from './peers/node-peers';
import { LINEITEM, PARTITIONED, peerWorkloads } from './peers/workloads';
import { inNewProcess, machine, megabytes, printTable, withScratch } from './support/measure';

/* One large upload on one core and on two, in turns. Each figure is a process's second ingest. */

const COPIES = 4;
const TURNS = 3;

withScratch(async (scratch) => {
  if (process.argv[2]) return console.log(JSON.stringify(await runNodePeer('wirelake', JSON.parse(process.argv[2]))));
  const workloads = await peerWorkloads(new RegExp(`${LINEITEM}|${PARTITIONED}`));
  const input = join(scratch, 'large.pb');
  for (let copy = 0; copy < COPIES; copy++) appendFileSync(input, readFileSync(workloads[0].input));
  const { size } = statSync(input);
  console.log(`${megabytes(size)} MB; ${machine()}\n`);
  printTable(
    workloads.map((workload) => {
      const seconds = [0, 0];
      for (let turn = 0; turn < 2 * TURNS; turn++) {
        const job: Job = { ...workload, input, output: join(scratch, 'table'), runs: 2, threads: 1 + (turn % 2) };
        seconds[turn % 2] += inNewProcess<Timings>([JSON.stringify(job)], job.threads).seconds[1] / TURNS;
      }
      const [one, two] = seconds;
      return {
        Workload: workload.title,
        'One core, MB/s': megabytes(size / one),
        'Two cores, MB/s': megabytes(size / two),
        Gain: `${(one / two).toFixed(2)}x`,
      };
    }),
  );
});

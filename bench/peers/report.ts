import { megabytes, printTable } from '../support/measure';
import { LINEITEM, PARTITIONED, SORTED } from './workloads';

export const [WIRELAKE, PTARS, FLOOR] = ['Wirelake', 'ptars and pyarrow', 'Floor'];

export interface Result {
  readonly workload: string;
  readonly peer: string;
  /** Bytes of input a second. */
  readonly rate: number;
  readonly memory: number;
  /** Missing if the peer writes nothing, or converts only part of the input. */
  readonly outputBytes?: number;
}

const times = (ratio: number): string => `${ratio.toFixed(2)}x`;

/** Prints the tables of docs/benchmarks.md, as far as the results go. */
export function report(results: readonly Result[]): void {
  const find = (workload: string, peer: string): Result | undefined =>
    results.find((result) => result.workload === workload && result.peer === peer);
  const timesAsFast = ({ workload, rate }: Result): number => (find(workload, WIRELAKE)?.rate ?? Number.NaN) / rate;

  const ptars = results.filter(({ workload, peer }) => peer === PTARS && find(workload, WIRELAKE));
  if (ptars.length > 0) {
    printTable(
      ptars.map((other) => beside(find(other.workload, WIRELAKE) as Result, other, find(other.workload, FLOOR))),
    );
    const ratios = ptars.map(timesAsFast);
    const mean = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
    console.log(`Speed against ptars: geometric mean ${times(mean)}, least ${times(Math.min(...ratios))}.`);
  }
  for (const variant of results.filter(({ workload }) => workload === PARTITIONED || workload === SORTED)) {
    const plain = find(LINEITEM, variant.peer);
    if (!plain || ![WIRELAKE, PTARS].includes(variant.peer)) continue;
    console.log(
      `${variant.workload}: ${variant.peer}, ${times(plain.rate / variant.rate)} the time of plain lineitem.`,
    );
  }

  const others = results.filter(({ peer }) => ptars.length === 0 || ![WIRELAKE, PTARS, FLOOR].includes(peer));
  if (others.length === 0) return;
  console.log();
  printTable(
    others.map((result) => ({
      Workload: result.workload,
      Peer: result.peer,
      'MB/s': megabytes(result.rate),
      'Peak MB': Math.round(result.memory / 1e6),
      'Output MB': result.outputBytes ? megabytes(result.outputBytes) : '',
      'Wirelake is': times(timesAsFast(result)),
    })),
  );
}

function beside(own: Result, ptars: Result, floor?: Result): Record<string, string> {
  const [ownBytes, otherBytes] = [own.outputBytes as number, ptars.outputBytes as number];
  return {
    Workload: own.workload,
    'Wirelake MB/s': megabytes(own.rate),
    'ptars MB/s': megabytes(ptars.rate),
    Speed: times(own.rate / ptars.rate),
    'Floor MB/s': floor ? megabytes(floor.rate) : '',
    'Output MB': (ownBytes / 1e6).toFixed(2),
    "Of ptars's": `${Math.round((100 * ownBytes) / otherBytes)}%`,
    'Peak MB, and ptars': [own, ptars].map(({ memory }) => Math.round(memory / 1e6)).join(', '),
  };
}

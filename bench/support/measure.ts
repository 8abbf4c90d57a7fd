import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';

export interface Timing<T> {
  readonly seconds: number;
  readonly result: T;
}

/** The wall time of each of `runs` runs. */
export async function timed<T>(runs: number, run: () => Promise<T> | T): Promise<Timing<T>[]> {
  const timings: Timing<T>[] = [];
  while (timings.length < runs) {
    const start = performance.now();
    const result = await run();
    timings.push({ seconds: (performance.now() - start) / 1000, result });
  }
  return timings;
}

export function middle<T>(timings: readonly Timing<T>[]): Timing<T> {
  return timings.toSorted((a, b) => a.seconds - b.seconds)[timings.length >> 1];
}

export async function median<T>(runs: number, run: () => Promise<T> | T): Promise<Timing<T>> {
  return middle(await timed(runs, run));
}

/** A command that runs on the first `cores` cores only, where the system can arrange that (Linux's taskset). */
export function pinned(cores: number, command: readonly string[]): string[] {
  const canPin = spawnSync('taskset', ['-c', '0', 'true']).status === 0;
  return [...(canPin ? ['taskset', '-c', `0-${cores - 1}`] : []), ...command];
}

/** Holds this process, with its compiler and collector threads, to one core where the system allows it. */
export function pinToOneCore(): void {
  spawnSync('taskset', ['-a', '-c', '-p', '0', String(process.pid)]);
}

export function machine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${cpus()[0].model.trim()}, ${availableParallelism()} of ${cpus().length} cores, ${memory} GiB, Node ${process.versions.node}`;
}

export const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);

/** Prints rows as a Markdown table. */
export function printTable(rows: readonly Record<string, string | number>[]): void {
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(String))];
  const widths = lines[0].map((_, column) => Math.max(3, ...lines.map((line) => line[column].length)));
  const format = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  console.log([lines[0], widths.map((width) => '-'.repeat(width)), ...lines.slice(1)].map(format).join('\n'), '\n');
}

/** Runs this program again with other arguments, so that time and memory start afresh, and gives the JSON that it prints last. */
export function inNewProcess<Result>(args: readonly string[], cores?: number): Result {
  return jsonFrom([process.execPath, process.argv[1], ...args], cores);
}

export function jsonFrom<Result>(command: readonly string[], cores?: number): Result {
  const [program, ...args] = cores ? pinned(cores, command) : command;
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${stderr.slice(-4000)}`);
  return JSON.parse(stdout.trim().split('\n').at(-1) ?? '');
}

/** The most resident memory that this process has had, in bytes. */
export const peakMemory = (): number => process.resourceUsage().maxRSS * 1024;

/** Runs a benchmark with a scratch folder, which is removed afterwards. */
export function withScratch(main: (scratch: string) => Promise<void>): void {
  const scratch = mkdtempSync(join(tmpdir(), 'wirelake-bench-'));
  void main(scratch).finally(() => rmSync(scratch, { recursive: true }));
}

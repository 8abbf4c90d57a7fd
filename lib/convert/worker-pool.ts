import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { EncodeTask } from './encode-task';
import type { EncodedRecords } from './record-encoder';

interface Waiting {
  resolve(result: EncodedRecords): void;
  reject(error: unknown): void;
}

/** A thread, and the tasks sent to it that it has not answered. It answers in order. */
interface Lane {
  readonly worker: Worker;
  readonly waiting: Waiting[];
}

/** Threads outlive an upload, so that a warm function keeps their compiled code. Idle ones do not keep a process alive. */
const lanes = new Set<Lane>();

/** Runs a task on the least busy of at most `threads` worker threads. */
export function runOnWorker(task: EncodeTask, threads: number): Promise<EncodedRecords> {
  while (lanes.size < threads) lanes.add(startLane());
  const { worker, waiting } = [...lanes]
    .slice(0, threads)
    .reduce((a, b) => (b.waiting.length < a.waiting.length ? b : a));
  return new Promise((resolve, reject) => {
    worker.postMessage(task, [task.records.starts.buffer as ArrayBuffer, task.records.ends.buffer as ArrayBuffer]);
    waiting.push({ resolve, reject });
    worker.ref();
  });
}

function startLane(): Lane {
  const lane: Lane = { worker: new Worker(join(__dirname, `convert-worker${extname(__filename)}`)), waiting: [] };
  const { worker, waiting } = lane;
  const fail = (error: unknown): void => {
    lanes.delete(lane);
    for (const { reject } of waiting.splice(0)) reject(error);
  };
  worker.on('message', (result: EncodedRecords) => {
    waiting.shift()?.resolve(result);
    if (waiting.length === 0) worker.unref();
  });
  worker.on('error', fail);
  worker.on('exit', (code) => fail(new Error(`A conversion thread ended with status ${code}.`)));
  worker.unref();
  return lane;
}

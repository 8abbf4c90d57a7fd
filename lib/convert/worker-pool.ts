import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { spansOf, type Task, type TaskResult } from './tasks';

interface Waiting {
  resolve(result: TaskResult): void;
  reject(error: unknown): void;
}

/** A thread, and the tasks sent to it that it has not answered. It answers in order. */
interface Lane {
  readonly worker: Worker;
  readonly waiting: Waiting[];
  lastKey?: string;
}

/** Threads outlive an upload, so that a warm function keeps their compiled code. Idle ones do not keep a process alive. */
const lanes = new Set<Lane>();

/** Runs a task on the least busy of at most `threads` worker threads. */
export function runOnWorker(task: Task, threads: number): Promise<TaskResult> {
  while (lanes.size < threads) lanes.add(startLane());
  const lane = [...lanes].slice(0, threads).reduce((a, b) => (b.waiting.length < a.waiting.length ? b : a));
  const { worker, waiting } = lane;
  const { starts, ends } = spansOf(task.work);
  return new Promise((resolve, reject) => {
    const message = lane.lastKey === task.key ? { ...task, table: undefined } : task;
    worker.postMessage(message, [starts.buffer as ArrayBuffer, ends.buffer as ArrayBuffer]);
    lane.lastKey = task.key;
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
  worker.on('message', (result: TaskResult) => {
    waiting.shift()?.resolve(result);
    if (waiting.length === 0) worker.unref();
  });
  worker.on('error', fail);
  worker.on('exit', (code) => fail(new Error(`A conversion thread ended with status ${code}.`)));
  worker.unref();
  return lane;
}

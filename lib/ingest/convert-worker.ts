import { parentPort } from 'node:worker_threads';
import { type EncodeTask, runEncodeTask } from './encode-task';

parentPort?.on('message', (task: EncodeTask) => {
  const result = runEncodeTask(task);
  const buffers = new Set(result.groups.flatMap(({ bytes }) => bytes.map(({ buffer }) => buffer as ArrayBuffer)));
  parentPort?.postMessage(result, [...buffers]);
});

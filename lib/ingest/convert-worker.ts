import { parentPort } from 'node:worker_threads';
import { type EncodeTask, runEncodeTask } from './encode-task';

parentPort?.on('message', (task: EncodeTask) => {
  const result = runEncodeTask(task);
  parentPort?.postMessage(
    result,
    result.groups.map(({ bytes }) => bytes.buffer as ArrayBuffer),
  );
});

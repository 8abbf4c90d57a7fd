import { parentPort } from 'node:worker_threads';
import { loadCodecs } from '../parquet/codecs';
import { movableBuffers, runTask, type Task } from './tasks';

// Messages wait until there is a listener.
void loadCodecs().then(() =>
  parentPort?.on('message', (task: Task) => {
    const result = runTask(task);
    parentPort?.postMessage(result, movableBuffers(result));
  }),
);

import { parentPort } from 'node:worker_threads';
import { loadCodecs } from '../parquet/codecs';
import { type EncodeTask, runEncodeTask } from './encode-task';

// Messages wait until there is a listener.
void loadCodecs().then(() =>
  parentPort?.on('message', (task: EncodeTask) => {
    const result = runEncodeTask(task);
    parentPort?.postMessage(
      result,
      result.groups.flatMap(({ bytes }) => bytes.map(({ buffer }) => buffer as ArrayBuffer)),
    );
  }),
);

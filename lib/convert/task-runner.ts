import { createHash } from 'node:crypto';
import type { EncodedRecords, Records } from './record-encoder';
import type { ConvertRequest } from './request';
import type { RoutedSlice, Slice } from './routing/slice-router';
import { runTask, type TaskResult, type Work } from './tasks';
import { runOnWorker } from './worker-pool';

/** Starting threads takes about as long as converting this much without them. */
const THREADED_FROM_BYTES = 12 * 1024 * 1024;

/** Runs one upload's tasks: at once, or on worker threads when the upload proves large enough for that to pay. */
export class TaskRunner {
  /** The worker threads in use. */
  threads = 0;
  private readonly key: string;
  private bytes = 0;

  constructor(private readonly request: ConvertRequest) {
    const { schema, options } = request;
    this.key = createHash('sha256')
      .update(JSON.stringify([schema, options]))
      .digest('hex');
  }

  /** Is told of each part of the upload that has been read. */
  expect(bytes: number): void {
    const { threads = 1 } = this.request;
    this.bytes += bytes;
    if (threads > 1 && this.bytes >= THREADED_FROM_BYTES) this.threads = threads;
  }

  route(slice: Slice): Promise<RoutedSlice> {
    return this.run({ slice }) as Promise<RoutedSlice>;
  }

  encode(records: Records): Promise<EncodedRecords> {
    return this.run({ records }) as Promise<EncodedRecords>;
  }

  private run(work: Work): Promise<TaskResult> {
    const { schema, options } = this.request;
    const task = { key: this.key, table: { shape: schema, options }, work };
    const result = this.threads ? runOnWorker(task, this.threads) : Promise.resolve(runTask(task));
    // A failure is met when the result is needed.
    result.catch(() => undefined);
    return result;
  }
}

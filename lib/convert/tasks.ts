import { openFormat } from '../formats/open-format';
import type { IngestOptions, TableShape } from '../schema/table-schema';
import { freeArrays } from './free-arrays';
import { type EncodedRecords, RecordEncoder, type Records } from './record-encoder';
import { planKeys } from './routing/key-plan';
import { type RoutedSlice, type Slice, SliceRouter } from './routing/slice-router';

/** The work that may run on any thread: records to group by partition, or to encode as row groups. */
export type Work = { readonly slice: Slice } | { readonly records: Records };
export type TaskResult = RoutedSlice | EncodedRecords;

interface Table {
  readonly shape: TableShape;
  readonly options: IngestOptions;
}

export interface Task {
  /** Equal for tasks of equal tables. */
  readonly key: string;
  /** May be left out if the thread's last task had the same key. */
  readonly table?: Table;
  readonly work: Work;
}

interface Tools extends Table {
  router?: SliceRouter;
  encoder?: RecordEncoder;
}

/** Each keeps its compiled schema and its buffers. The one used longest ago goes first. */
const toolsByKey = new Map<string, Tools>();
const MAX_TABLES = 3;

/** Uses up the work's `starts` and `ends`, as sending it to a thread does. */
export function runTask(task: Task): TaskResult {
  const result = perform(task);
  const { starts, ends } = spansOf(task.work);
  freeArrays([starts, ends]);
  return result;
}

export function spansOf(work: Work): Slice | Records {
  return 'slice' in work ? work.slice : work.records;
}

function perform({ key, table, work }: Task): TaskResult {
  const tools: Tools = toolsByKey.get(key) ?? { ...(table as Table) };
  toolsByKey.delete(key);
  toolsByKey.set(key, tools);
  if (toolsByKey.size > MAX_TABLES) toolsByKey.delete(toolsByKey.keys().next().value as string);
  const { shape, options } = tools;
  if ('slice' in work) {
    tools.router ??= new SliceRouter(openFormat(shape.source), shape, options.input, planKeys(shape));
    return tools.router.route(work.slice);
  }
  tools.encoder ??= new RecordEncoder(openFormat(shape.source), shape, options);
  return tools.encoder.encode(work.records);
}

/** The memory of a result that can move to another thread without a copy. */
export function movableBuffers(result: TaskResult): ArrayBuffer[] {
  const arrays =
    'groups' in result
      ? result.groups.flatMap(({ bytes }) => bytes)
      : [result.moved?.order, result.moved?.ends, result.keys?.bytes, result.keys?.ends];
  const owners = arrays.filter((array) => array && array.byteLength === array.buffer.byteLength);
  return [...new Set(owners.map((array) => array?.buffer as ArrayBuffer))];
}

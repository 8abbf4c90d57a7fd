import assert from 'node:assert/strict';
import { parquetReadObjects } from 'hyparquet';
import type { StoreCall } from '../../support/memory-store';
import type { World } from '../world';
import type { Row, Task } from './model';

export const TABLE = 'table/';
const COMMIT = /^table\/_delta_log\/(\d{20})\.json$/;

interface SeenFile {
  readonly bytes: Uint8Array;
  readonly partitionValues: Record<string, string>;
  rows?: Promise<any[]>;
}

/** A version as it was at the instant of its commit. */
export interface Version {
  readonly task: Task;
  readonly time: number;
  readonly commitInfo: any;
  readonly metaData: any;
  readonly files: ReadonlyMap<string, SeenFile>;
}

/** Watches the bucket and replays each commit as it lands, with none of the product's code. */
export class Observer {
  readonly versions: Version[] = [];

  constructor(private readonly world: World) {
    world.onEffect = (call, result, task) => this.see(call, result, task as Task);
  }

  get latest() {
    return this.versions.length - 1;
  }

  private see({ method, key }: StoreCall, result: unknown, task: Task) {
    // A stalled writer can put a version that has been cleaned up. No reader may ever see that one.
    const isNext = method === 'putIfAbsent' && result && Number(COMMIT.exec(key)?.[1]) === this.versions.length;
    if (isNext) this.replay(key, task);
    if (!isNext && method !== 'delete') return;
    for (const path of this.versions.at(-1)?.files.keys() ?? []) {
      assert.ok(this.world.objects.has(TABLE + path), `a file of version ${this.latest} is gone, by ${task.kind}`);
    }
  }

  private replay(key: string, task: Task) {
    const { objects, now } = this.world;
    const before = this.versions.at(-1);
    const files = new Map(before?.files);
    const lines = Buffer.from(objects.get(key)!.body).toString().trim().split('\n');
    const actions = lines.map((line) => JSON.parse(line));
    for (const { add, remove } of actions) {
      if (remove) assert.ok(files.delete(decodeURIComponent(remove.path)), `${task.kind} removes a file twice`);
      if (!add) continue;
      const path = decodeURIComponent(add.path);
      files.set(path, { bytes: objects.get(TABLE + path)?.body as Uint8Array, partitionValues: add.partitionValues });
    }
    const metaData = actions.find((action) => action.metaData)?.metaData ?? before?.metaData;
    this.versions.push({ task, time: now, commitInfo: actions[0].commitInfo, metaData, files });
  }
}

export const decodeFile = (bytes: Uint8Array) => parquetReadObjects({ file: bytes.slice().buffer as ArrayBuffer });

export function rowsIn(file: SeenFile) {
  file.rows ??= decodeFile(file.bytes);
  return file.rows;
}

export const hasWideIds = ({ metaData }: Version): boolean =>
  JSON.parse(metaData.schemaString).fields.find(({ name }: any) => name === 'id').type === 'long';

/** The rows of a version, as hyparquet reads them. Each file must have the version's types and partitioning. */
export async function rowsOf(version: Version): Promise<Row[]> {
  const rows: Row[] = [];
  const idType = hasWideIds(version) ? 'bigint' : 'number';
  for (const file of version.files.values()) {
    const { partitionValues } = file;
    const columns = version.metaData.partitionColumns.toSorted();
    assert.deepEqual(Object.keys(partitionValues).sort(), columns, 'a file has not the partitions of its table');
    for (const { id, at, part, _source } of await rowsIn(file)) {
      assert.equal(typeof id, idType, 'a file has not the types of its table');
      assert.equal(partitionValues.at_day, at.toISOString().slice(0, 10), 'a row is in the wrong partition');
      rows.push({ id: Number(id), key: _source, time: at.getTime(), part: Number(partitionValues.part ?? part) });
    }
  }
  return rows;
}

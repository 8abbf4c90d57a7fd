import { DeltaLog } from '../delta/delta-log';
import { suggestName } from '../schema/field-path';
import type { ObjectStore } from '../storage/object-store';
import { mapParallel } from '../storage/parallel';
import { NotFoundError, quoted } from './errors';
import { loadSnapshot, NoTableError } from './run-query';
import type { SqlTable } from './sql/run-sql';

const FOLDER_NAME = /^\w{1,128}$/;

/** The tables under `tables/` of a store, by name. Keep the instance: it keeps each table's snapshot. */
export class Lake {
  private readonly store: ObjectStore;
  private readonly logs = new Map<string, DeltaLog>();

  constructor(root: ObjectStore) {
    this.store = root.at('tables');
  }

  /** A folder without a log is no table: it may hold just the receipt of a rejected first upload. */
  async names(): Promise<string[]> {
    const folders = (await this.store.folders()).filter((name) => FOLDER_NAME.test(name)).sort();
    const hasLog = await mapParallel(folders, 16, async (name) => {
      for await (const _ of this.store.list(`${name}/_delta_log/`)) return true;
      return false;
    });
    return folders.filter((_, index) => hasLog[index]);
  }

  /** A table for SQL, by default at its latest version. */
  sqlTable(name: string, version?: number): Promise<SqlTable> {
    return this.withTable(name, async (log) => ({ store: log.store, snapshot: await loadSnapshot(log, version) }));
  }

  /** Runs `work` on a table's log. If it finds no table there, the error offers the nearest name. */
  async withTable<Result>(name: string, work: (log: DeltaLog) => Promise<Result>): Promise<Result> {
    try {
      if (!FOLDER_NAME.test(name)) throw new NoTableError();
      const log = this.logs.get(name) ?? new DeltaLog(this.store.at(name));
      this.logs.set(name, log);
      return await work(log);
    } catch (error) {
      if (!(error instanceof NoTableError)) throw error;
      this.logs.delete(name);
      const names = await this.names();
      const fix = names.length > 0 ? suggestName(name, names) : 'The lake has no tables yet.';
      throw new NotFoundError(`There is no table ${quoted(name)}. ${fix}`);
    }
  }
}

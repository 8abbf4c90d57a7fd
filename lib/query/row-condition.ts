import type { DataFile } from '../delta/data-file';
import type { Snapshot } from '../delta/snapshot';
import { type Column, SOURCE_COLUMN } from '../schema/column';
import type { TableSchema } from '../schema/table-schema';
import type { ObjectStore } from '../storage/object-store';
import { QueryError } from './errors';
import type { Predicate } from './language/predicate';
import { bindQuery, type RowQuery } from './language/query';
import { parseCondition, type Syntax } from './language/syntax';
import { TRUE } from './plan/outcomes';
import { type Pruner, pruner } from './plan/prune';
import { ByteCache } from './scan/byte-cache';
import { checkPresence } from './scan/check-presence';
import { type Engine, streamChunks, withEngine } from './scan/engine';
import { Fetcher } from './scan/fetcher';
import { POSITION_COLUMN } from './scan/logical-view';
import { predicateSql } from './scan/predicate-sql';
import { scanViews } from './scan/scan';
import { identifier } from './scan/sql-text';

/** So that the chunks which a preview has read need not be fetched again. */
const CACHE_BYTES = 64 * 1024 * 1024;
/** Files are read one by one, so asking one that is then ruled out takes no more round trips than reading it. */
const LIMITS = { roundTripBytes: 4096 };

type Filter = Pick<RowQuery, 'params'> & { readonly where: string };

interface Binding {
  readonly shape: TableSchema;
  readonly predicate: Predicate;
  readonly columns: readonly Column[];
  readonly prune: Pruner;
}

/** A rollup has no such column. */
function hasSource({ columns }: TableSchema): boolean {
  return columns.some(({ name }) => name === SOURCE_COLUMN);
}

/** Runs `work` with a condition that has been checked against `snapshot`. */
export function withCondition<Result>(
  store: ObjectStore,
  snapshot: Snapshot,
  filter: Filter,
  work: (condition: RowCondition) => Promise<Result>,
): Promise<Result> {
  if (filter.where.trim() === '') {
    throw new QueryError('where: the condition is empty. To take every row, write --where true.');
  }
  return withEngine({}, async (engine) => {
    const condition = new RowCondition(store, engine, filter, await parseCondition(engine.connection, filter.where));
    await checkPresence(store, snapshot, condition.bind(snapshot).columns);
    return work(condition);
  });
}

/** Tells, one file at a time, which rows a query with the same filter returns. It takes the query's own path. */
class RowCondition {
  private binding?: Binding;
  private readonly fetcher: Fetcher;

  constructor(
    store: ObjectStore,
    private readonly engine: Engine,
    private readonly filter: Filter,
    private readonly syntax: Syntax,
  ) {
    this.fetcher = new Fetcher(store, new ByteCache(CACHE_BYTES));
  }

  /** From the log alone. */
  judge(file: DataFile, snapshot: Snapshot): 'none' | 'some' | 'all' {
    const outcomes = this.bind(snapshot).prune(file);
    if (outcomes === TRUE) return 'all';
    return outcomes & TRUE ? 'some' : 'none';
  }

  /** A flag for each row of the file, 1 where the condition is true. */
  async rows(file: DataFile, snapshot: Snapshot): Promise<Uint8Array> {
    const [{ rowGroups }] = await this.fetcher.footers([file], snapshot.querySchema);
    const flags = new Uint8Array(rowGroups.reduce((sum, { rows }) => sum + rows, 0));
    for await (const positions of this.select(POSITION_COLUMN, file, snapshot)) {
      for (const position of positions) flags[Number(position)] = 1;
    }
    return flags;
  }

  /** The uploads that the file's matching rows came from. Null stands for rows of another engine or a rollup. */
  async sources(file: DataFile, snapshot: Snapshot): Promise<Set<string | null>> {
    const sources = new Set<string | null>();
    const source = hasSource(snapshot.querySchema) ? identifier(SOURCE_COLUMN) : 'NULL::VARCHAR';
    for await (const keys of this.select(`DISTINCT ${source}`, file, snapshot)) {
      for (const key of keys) sources.add(key as string | null);
    }
    return sources;
  }

  bind({ querySchema: shape }: Snapshot): Binding {
    if (this.binding?.shape !== shape) {
      const query = { ...this.filter, select: [hasSource(shape) ? SOURCE_COLUMN : shape.columns[0].name] };
      const { predicate, scanned } = bindQuery(shape.columns, query, this.syntax, false);
      this.binding = { shape, predicate, columns: scanned, prune: pruner(shape, predicate) };
    }
    return this.binding;
  }

  private async *select(what: string, file: DataFile, snapshot: Snapshot): AsyncGenerator<unknown[]> {
    const { shape, predicate, columns, prune } = this.bind(snapshot);
    const { engine, fetcher } = this;
    const scan = { files: [{ file, index: 0 }], columns, filter: predicate, prune, whole: false };
    for await (const { sql } of scanViews({ shape, engine, fetcher, limits: LIMITS }, scan)) {
      const statement = `SELECT ${what} FROM (${sql}) WHERE ${predicateSql(predicate)}`;
      for await (const chunk of streamChunks(engine.connection, statement)) yield chunk.getColumnValues(0);
    }
  }
}

import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { DuckDBConnection, DuckDBDataChunk, DuckDBInstance } from '@duckdb/node-api';
import { QueryLimitError } from '../errors';
import type { QueryLimits } from '../limits';
import { sqlString } from './sql-text';

/** A DuckDB that one query has to itself, and which can reach no file outside `scratch`. */
export interface Engine {
  readonly connection: DuckDBConnection;
  readonly scratch: string;
  /** Settles as `work` does, unless the query's time runs out first. For waits that DuckDB cannot interrupt. */
  inTime<Result>(work: Promise<Result>): Promise<Result>;
}

const MIB = 1024 * 1024;
const INTERRUPT_EVERY_MS = 20;
const SPILL = 'spill';

/** DuckDB's optimizers that fail on valid statements, such as a lateral LIMIT over a computed range. */
export const FAULTY_OPTIMIZERS = 'top_n_window_elimination';

/** A user's statement is planned once with fewer optimizers. It cannot itself set anything: it is one SELECT. */
const USER_SQL_SETTINGS = `SET allowed_configs = ['disabled_optimizers']; SET disabled_optimizers = '${FAULTY_OPTIMIZERS}';`;

interface Database {
  readonly instance: DuckDBInstance;
  readonly scratch: string;
  readonly memoryBytes?: number;
}

/**
 * Starting DuckDB takes longer than a small query, so one is kept between queries. That is safe for SQL that Wirelake
 * wrote, whose temporary tables end with their connection. SQL that a user wrote must get a fresh one.
 */
let idle: Database | undefined;

/**
 * From a process's second statement on, the database for the next is started while this one is planned and fetched.
 * Nothing has run in it.
 */
let spare: Database | undefined;
let isStartingSpare = false;
let statements = 0;

/** Runs `work` on a connection of its own. The scratch folder is removed however `work`, or the process, ends. */
export async function withEngine<Result>(
  { memoryBytes, milliseconds, forUserSql = false }: QueryLimits & { readonly forUserSql?: boolean },
  work: (engine: Engine) => Promise<Result>,
): Promise<Result> {
  const { instance, scratch } = await takeDatabase(memoryBytes, forUserSql);
  const ahead = forUserSql ? startSpare(memoryBytes) : undefined;
  const removeScratch = (): void => rmSync(scratch, { recursive: true, force: true });
  let reusable = false;
  const undo: (() => void)[] = [
    (): void => {
      // DuckDB makes its spill folder only once, so it cannot go on after that has been removed.
      if (reusable && !idle && !existsSync(join(scratch, SPILL))) idle = { instance, scratch, memoryBytes };
      else instance.closeSync();
      removeScratch();
      process.off('exit', removeScratch);
    },
  ];
  process.on('exit', removeScratch);
  let late: QueryLimitError | undefined;
  try {
    const connection = await instance.connect();
    undo.push(() => connection.closeSync());

    const waiting = new Set<(error: Error) => void>();
    if (milliseconds !== undefined) {
      // An interrupt reaches only the statement that is running, so it is repeated.
      const expire = (): void => {
        late ??= new QueryLimitError(`The query ran for ${milliseconds / 1000} seconds, the limit.`);
        for (const reject of waiting) reject(late);
        connection.interrupt();
        timer = setTimeout(expire, INTERRUPT_EVERY_MS);
      };
      let timer = setTimeout(expire, milliseconds);
      undo.push(() => clearTimeout(timer));
    }
    const inTime = <Value>(promise: Promise<Value>): Promise<Value> =>
      new Promise((settle, reject) => {
        if (late) reject(late);
        waiting.add(reject);
        promise.then(settle, reject).finally(() => waiting.delete(reject));
      });
    const result = await work({ connection, scratch, inTime });
    reusable = !forUserSql;
    return result;
  } catch (error) {
    if (late) throw late;
    if (!/^(\w[\w ]*: )?Out of Memory Error/.test(Object(error).message)) throw error;
    const limit = memoryBytes ? `${Math.round(memoryBytes / MIB)} MiB, the limit` : 'there is';
    throw new QueryLimitError(`The query needs more memory than ${limit}.`);
  } finally {
    for (const step of undo.reverse()) step();
    // Lambda freezes what is left running.
    await ahead;
  }
}

/** One that is waiting, if it fits, or else a new one. Its scratch folder is made here. */
async function takeDatabase(memoryBytes: number | undefined, forUserSql: boolean): Promise<Database> {
  const waiting = forUserSql ? spare : idle;
  if (forUserSql) spare = undefined;
  else idle = undefined;
  try {
    if (waiting && waiting.memoryBytes === memoryBytes && dirname(waiting.scratch) === resolve(tmpdir())) {
      mkdirSync(waiting.scratch, 0o700);
      return waiting;
    }
  } catch {
    // Something else has taken the folder's name since.
  }
  waiting?.instance.closeSync();
  const database = await startDatabase(memoryBytes, forUserSql);
  mkdirSync(database.scratch, 0o700);
  return database;
}

async function startSpare(memoryBytes: number | undefined): Promise<void> {
  if (++statements < 2 || spare || isStartingSpare) return;
  isStartingSpare = true;
  // Should it fail, the next statement starts its own, and reports why.
  spare = await startDatabase(memoryBytes, true).catch(() => undefined);
  isStartingSpare = false;
}

async function startDatabase(memoryBytes: number | undefined, forUserSql: boolean): Promise<Database> {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const scratch = resolve(tmpdir(), `wirelake-query-${randomUUID()}`);
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_community_extensions: 'false',
    temp_directory: join(scratch, SPILL),
    ...(memoryBytes && { memory_limit: `${memoryBytes}B`, max_temp_directory_size: `${memoryBytes}B` }),
  });
  const connection = await instance.connect();
  // DuckDB takes its zone and calendar from the machine, and without GLOBAL they would be set for this connection alone.
  // Its other way to run a small ASOF JOIN turns -0.0 into 0.0.
  // Scratch files are read once, so DuckDB's own cache of them would only take memory.
  await connection.run(`
    SET GLOBAL TimeZone = 'UTC';
    SET GLOBAL Calendar = 'gregorian';
    ${forUserSql ? USER_SQL_SETTINGS : ''}
    SET enable_external_file_cache = false;
    SET GLOBAL asof_loop_join_threshold = 0;
    SET allowed_directories = [${sqlString(scratch)}];
    SET enable_external_access = false;
    SET lock_configuration = true;`);
  connection.closeSync();
  return { instance, scratch, memoryBytes };
}

/** A statement's result, a chunk at a time. DuckDB's client ends a stream that fails as if it were complete. */
export async function* streamChunks(connection: DuckDBConnection, sql: string): AsyncGenerator<DuckDBDataChunk> {
  const { ResultReturnType } = await import('@duckdb/node-api');
  const result = await connection.stream(sql);
  let next = result.fetchChunk();
  try {
    for (let chunk = await next; chunk && chunk.rowCount > 0; chunk = await next) {
      // DuckDB makes the next chunk on another thread while this one is used. A failure is thrown when it is due.
      next = result.fetchChunk();
      next.catch(() => {});
      yield chunk;
    }
  } finally {
    await Promise.allSettled([next]);
  }
  if (result.returnType === ResultReturnType.QUERY_RESULT) return;
  // Only a result that is not streamed tells its error. This form of the statement does the same work, and keeps no rows.
  await connection.run(`EXPLAIN ANALYZE ${sql}`);
  throw new Error('DuckDB stopped before the end of a result.');
}

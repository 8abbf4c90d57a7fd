import type { Column, ColumnType, Value } from '../../schema/column';
import { MS_PER_DAY } from '../../schema/scalar-text';
import { QueryError, quoted } from '../errors';
import { type Engine, streamChunks } from '../scan/engine';
import { readableSql } from '../scan/read-values';
import { type RowBatches, VectorRow } from '../scan/result-rows';
import { identifier, sqlType } from '../scan/sql-text';
import { readVectors } from '../scan/vectors';
import { withSafeLike } from './binding';
import { columnTypeOf } from './result-types';
import { asUsers } from './statement-errors';

const STATEMENT = '"#statement"';
const RESULT = '"#result"';
const TOO_MANY_DIGITS = /\d{39} to DECIMAL\(38,0\)/;
/** As far from 1970 as a JavaScript date goes. */
const MAX_DAYS = 100_000_000;

/**
 * Runs a statement to its end. Unlike a stream, a table reports an error that comes part way, and it spills when it is
 * large.
 */
export async function storeResult(engine: Engine, sql: string): Promise<Column[]> {
  const { connection } = engine;
  const store = async (): Promise<Column[]> => {
    await connection.run(`CREATE OR REPLACE TEMP VIEW ${STATEMENT} AS ${sql}`);
    const empty = await connection.run(`FROM ${STATEMENT} LIMIT 0`);
    const types = empty.columnTypes();
    const columns = empty.columnNames().map((name, at) => ({ name, type: columnTypeOf(types[at]) }));
    const selected = columns.map(({ name, type }, at) => `#${at + 1}::${sqlType(type)} AS ${identifier(name)}`);
    try {
      await connection.run(`CREATE TEMP TABLE ${RESULT} AS SELECT ${selected.join(', ')} FROM ${STATEMENT}`);
    } catch (error) {
      const huge = columns.filter((_, at) => /HUGEINT/.test(String(types[at]))).map(({ name }) => quoted(name));
      if (huge.length === 0 || !TOO_MANY_DIGITS.test((error as Error).message)) throw error;
      throw new QueryError(`sql: ${huge.join(' or ')} has a number of more than 38 digits. Cast it to VARCHAR.`);
    }
    return columns;
  };
  return asUsers(withSafeLike(connection, store), engine);
}

export async function* resultRows(engine: Engine, columns: readonly Column[]): RowBatches {
  const types = columns.map(({ type }) => type);
  const readable = columns.map(({ name, type }) => readableSql(type, `${RESULT}.${identifier(name)}`));
  const sql = `SELECT ${readable.join(', ')} FROM ${RESULT}`;
  const timed = columns.flatMap((column, at) => (/DATE|TIMESTAMP/.test(sqlType(column.type)) ? { ...column, at } : []));
  for await (const chunk of streamChunks(engine.connection, sql)) {
    const vectors = readVectors(chunk, types);
    const rows = Array.from({ length: chunk.rowCount }, (_, index) => new VectorRow(vectors, index));
    const far = timed.find(({ type, at }) => rows.some(({ index }) => isFarOff(type, vectors[at].at(index))));
    if (far) {
      throw new QueryError(`sql: ${quoted(far.name)} has an infinite or far-off date or time. Cast it to VARCHAR.`);
    }
    yield rows;
  }
  return false;
}

function isFarOff(type: ColumnType, value: Value): boolean {
  if (value === null) return false;
  const parts = value as readonly Value[];
  switch (type.kind) {
    case 'date':
      return Math.abs(Number(value)) >= MAX_DAYS;
    case 'timestamp':
      return Math.abs(Number(value)) >= MAX_DAYS * MS_PER_DAY * 1000;
    case 'struct':
      return type.fields.some((field, at) => isFarOff(field.type, parts[at]));
    case 'list':
      return parts.some((element) => isFarOff(type.element, element));
    case 'map':
      return (parts as Value[][]).some(([key, entry]) => isFarOff(type.key, key) || isFarOff(type.value, entry));
    default:
      return false;
  }
}

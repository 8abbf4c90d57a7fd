import type { ColumnType, Value } from '../../schema/column';
import type { BoundQuery } from '../language/query';
import type { Position } from '../plan/plan';
import { type Engine, streamChunks } from './engine';
import { POSITION_COLUMN } from './logical-view';
import { readableSql, readRows } from './read-values';
import { identifier } from './sql-text';

export interface Row {
  /** Those of `BoundQuery.output`. */
  readonly values: readonly Value[];
  readonly raw: Uint8Array | null;
  readonly position: Position;
}

/** Gives batches of rows up to the limit, and then returns whether more may follow. */
export type RowBatches = AsyncGenerator<readonly Row[], boolean>;

/** The select list, on the logical view, that `fetchRows` reads. It ends with the position, under its own name. */
export function rowSql({ output, raw }: BoundQuery): string {
  const values = output.map(({ name, type }, index) => `${readableSql(type, identifier(name))} AS "#v${index}"`);
  return [...values, `${raw ? identifier(raw.name) : 'NULL::BLOB'} AS "#raw"`, POSITION_COLUMN].join(', ');
}

/** Streams the result of a statement whose first columns are `rowSql`. */
export async function* fetchRows({ connection }: Engine, { output }: BoundQuery, sql: string): AsyncGenerator<Row[]> {
  const types: ColumnType[] = [...output.map(({ type }) => type), { kind: 'binary' }, { kind: 'int64' }];
  for await (const chunk of streamChunks(connection, sql)) {
    yield readRows(chunk, types).map((values) => {
      const position = values.pop() as Position;
      return { raw: values.pop() as Uint8Array | null, values, position };
    });
  }
}

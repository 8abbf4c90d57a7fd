import type { ColumnType, Value } from '../../schema/column';
import type { BoundQuery } from '../language/query';
import type { Position } from '../plan/plan';
import { type Engine, streamChunks } from './engine';
import { POSITION_COLUMN } from './logical-view';
import { readableSql } from './read-values';
import { identifier } from './sql-text';
import { readVectors, type Vector } from './vectors';

export interface Row {
  /** Those of `BoundQuery.output`. */
  readonly values: readonly Value[];
  readonly raw: Uint8Array | null;
  readonly position: Position;
}

/** A row whose values are made only if they are asked for. */
export class VectorRow implements Row {
  private made: Value[] | undefined;

  constructor(
    readonly vectors: readonly Vector[],
    readonly index: number,
    readonly raw: Uint8Array | null = null,
    readonly position: Position = 0n,
  ) {}

  get values(): readonly Value[] {
    this.made ??= this.vectors.map((vector) => vector.at(this.index));
    return this.made;
  }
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
    const vectors = readVectors(chunk, types);
    const [raws, positions] = vectors.splice(-2);
    yield Array.from(
      { length: chunk.rowCount },
      (_, index) => new VectorRow(vectors, index, raws.at(index) as Uint8Array | null, positions.at(index) as Position),
    );
  }
}

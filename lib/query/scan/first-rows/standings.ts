import type { Column } from '../../../schema/column';
import type { Scalar } from '../../language/predicate';
import type { Position } from '../../plan/plan';
import type { Engine } from '../engine';
import { POSITION_COLUMN } from '../logical-view';
import { fieldSql } from '../predicate-sql';
import { readableSql, readRows } from '../read-values';
import { identifier } from '../sql-text';
import type { LeadingKey } from './ranking';

/** Given a SELECT of rows, gives a SELECT of the positions of those among them that come first. */
export type Chooser = (rows: string) => string;

const TABLES = { whole: '"#whole rows"', keys: '"#key rows"' };
/** Whether rows have all their columns, or only those that decide. */
export type Width = keyof typeof TABLES;

/** The first rows of each view that has been read, in tables that DuckDB spills when it must. */
export class Standings {
  private readonly made = new Set<Width>();
  private rows = 0;

  constructor(
    private readonly engine: Engine,
    private readonly deciding: readonly Column[],
    private readonly choose: Chooser,
  ) {}

  get count(): number {
    return this.rows;
  }

  /** A SELECT of the rows that were entered whole, if any were. */
  get wholeRows(): string[] {
    return this.made.has('whole') ? [`SELECT * FROM ${TABLES.whole}`] : [];
  }

  async enter(view: string, width: Width): Promise<void> {
    const { connection } = this.engine;
    if (!this.made.has(width)) await connection.run(`CREATE TEMP TABLE ${TABLES[width]} AS FROM (${view}) LIMIT 0`);
    this.made.add(width);
    const chosen = this.choose(this.decidingOf(`(${view})`));
    const result = await connection.run(
      `INSERT INTO ${TABLES[width]} FROM (${view}) WHERE ${POSITION_COLUMN} IN (${chosen})`,
    );
    this.rows += result.rowsChanged;
  }

  /** The key of the row in that place, counted from 1. */
  async keyAt({ field, type, descending, nullsFirst }: LeadingKey, place: number): Promise<Scalar | null> {
    const order = `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
    const result = await this.engine.connection.run(
      `SELECT ${readableSql(type, '"#key"')} FROM (SELECT ${fieldSql(field)} AS "#key" FROM (${this.all()}))
       ORDER BY "#key" ${order} LIMIT 1 OFFSET ${place - 1}`,
    );
    const [chunk] = await result.fetchAllChunks();
    return readRows(chunk, [type])[0][0] as Scalar | null;
  }

  /** The positions of the rows that come first of all and were entered without their other columns, in order. */
  async incompleteWinners(): Promise<Position[]> {
    if (!this.made.has('keys')) return [];
    const result = await this.engine.connection.runAndReadAll(
      `SELECT ${POSITION_COLUMN} FROM ${TABLES.keys}
       WHERE ${POSITION_COLUMN} IN (${this.choose(this.all())}) ORDER BY 1`,
    );
    return result.getRows().map(([position]) => position as Position);
  }

  private all(): string {
    return [...this.made].map((width) => this.decidingOf(TABLES[width])).join(' UNION ALL ');
  }

  private decidingOf(source: string): string {
    const names = [...this.deciding.map(({ name }) => identifier(name)), POSITION_COLUMN];
    return `SELECT ${names.join(', ')} FROM ${source}`;
  }
}

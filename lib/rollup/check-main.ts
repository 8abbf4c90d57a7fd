import { readFileSync } from 'node:fs';
import type { RollupSettings } from '../config/rollup-config';
import { NotFoundError, quoted } from '../query/errors';
import type { SqlTable } from '../query/sql/run-sql';
import { WirelakeError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import type { TableShape } from '../schema/table-schema';
import { planRollup } from './plan-rollup';

/*
 * Checks rollups' SQL against the tables' shapes, which it reads from standard input, and prints the first mistake. It
 * is a program of its own because a synth is synchronous, and DuckDB is not.
 */

export interface CheckRequest {
  readonly shapes: Readonly<Record<string, TableShape>>;
  readonly rollups: Readonly<Record<string, RollupSettings>>;
}

async function check({ shapes, rollups }: CheckRequest): Promise<void> {
  const known = new Map(Object.entries(shapes));
  const find = async (name: string): Promise<Pick<SqlTable, 'snapshot'>> => {
    const schema = known.get(name);
    if (!schema)
      throw new NotFoundError(
        `There is no table or earlier rollup ${quoted(name)}. ${suggestName(name, [...known.keys()])}`,
      );
    return { snapshot: { schema, version: 0, files: [] } };
  };
  for (const [name, settings] of Object.entries(rollups))
    known.set(name, (await planRollup(name, settings, find)).shape);
}

check(JSON.parse(readFileSync(0, 'utf8'))).catch((error) => {
  if (!(error instanceof WirelakeError)) throw error;
  process.stdout.write(error.message);
});

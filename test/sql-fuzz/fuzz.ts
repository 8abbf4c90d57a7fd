import { DuckDBInstance } from '@duckdb/node-api';
import { seeded } from '../../bench/support/random';
import { parseFooter } from '../../lib/parquet/footer';
import type { SqlTable } from '../../lib/query/sql/run-sql';
import { compare } from './compare';
import { oracleSql, randomBatches } from './data';
import { randomSchema, type Schema } from './schemas';
import { randomStatement } from './statements';
import { VARIANTS } from './tables';

/*
 * Compares Wirelake's SQL with plain DuckDB's over all the data. A seed gives two tables and a series of statements.
 * To cover more, add to `FAMILIES` in statements.ts or to `VARIANTS` in tables.ts.
 */

export const newReport = () => ({
  /** `pruned` counts the answers that have rows although a file was skipped. */
  counts: { statements: 0, compared: 0, withRows: 0, pruned: 0, filesOfSeveralGroups: 0 },
  families: new Set<string>(),
  findings: [] as string[],
});

export async function fuzzSql(seed: number, statements: number, { counts, families, findings } = newReport()) {
  const random = seeded(seed);
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const oracle = await instance.connect();
  try {
    await oracle.run(`SET TimeZone = 'UTC'; SET Calendar = 'gregorian'`);
    // Two of DuckDB's plans turn -0.0 into 0.0, and its rewrite of date_trunc lets null times pass a `<>`.
    const faulty = 'top_n_window_elimination,expression_rewriter';
    await oracle.run(`SET asof_loop_join_threshold = 0; SET disabled_optimizers = '${faulty}'`);
    const schemas: Record<string, Schema> = {};
    const tables: Record<string, SqlTable> = {};
    for (const [index, name] of ['t', 'u'].entries()) {
      schemas[name] = randomSchema(random);
      const batches = randomBatches(random, schemas[name]);
      const variants = Object.values(VARIANTS);
      tables[name] = await variants[(seed + index) % variants.length](schemas[name], batches);
      // A variant may partition in its own way.
      if (!tables[name].snapshot.schema.columns.some(({ hidden }) => hidden === 'partition'))
        schemas[name] = { ...schemas[name], partitionBy: [] };
      for (const { path } of tables[name].snapshot.files)
        if (parseFooter((await tables[name].store.get(path))!).rowGroups.length > 1) counts.filesOfSeveralGroups++;
      await oracle.run(oracleSql(name, schemas[name], batches));
    }

    for (let number = 1; number <= statements; number++) {
      const statement = randomStatement(random, schemas, number);
      const verdict = await compare(async (name) => tables[name], oracle, statement);
      counts.statements++;
      if (verdict.kind === 'unanswered') continue;
      counts.compared++;
      if (verdict.kind === 'finding') {
        const { sql, params, slice } = statement;
        findings.push(
          `Seed ${seed}, statement ${number}: ${sql}\n${JSON.stringify({ params, slice })}\n${verdict.detail}`,
        );
      } else if (verdict.stats.rows > 0) {
        families.add(statement.family);
        counts.withRows++;
        if (verdict.stats.filesRead < verdict.stats.filesTotal) counts.pruned++;
      }
    }
  } finally {
    oracle.closeSync();
    instance.closeSync();
  }
}

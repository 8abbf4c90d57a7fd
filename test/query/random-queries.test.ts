import fc from 'fast-check';
import { DeltaLog } from '../../lib/delta/delta-log';
import { memoryStore } from '../support/memory-store';
import { sqlResult } from '../support/tables';
import { AFTER, BEFORE, FIELDS, filters, oneOf, records, SORTABLE } from './random-tables';
import { allPages, page, schemaOf } from './tables';

/** Tables for each partitioning. Raise it for a long run. */
const TABLES = Number(process.env.WIRELAKE_RANDOM_TABLES ?? 1);
const QUERIES_PER_TABLE = 25;

const orders = fc.uniqueArray(fc.tuple(oneOf(SORTABLE), oneOf(['asc', 'desc'])), {
  maxLength: 2,
  selector: ([name]) => name,
});

function compareBy(order: string[][]) {
  return (a: any, b: any) => {
    for (const [name, direction] of order) {
      const [x, y] = [a, b].map((row) => FIELDS[name].ascending.indexOf(FIELDS[name].of(row)[0]));
      if (x !== y) return x < 0 ? 1 : y < 0 ? -1 : direction === 'asc' ? x - y : y - x;
    }
    return 0;
  };
}

test.each([[[]], [['part', 'kind']], [['day(time)', 'one.n']]])(
  'pruned, sorted and paged answers on an evolved table partitioned by %j equal a plain loop over the records',
  async (partitionBy: string[]) => {
    const [before, after] = [BEFORE, AFTER].map((text) => schemaOf(text, { partitionBy }));
    let [filesRead, filesTotal] = [0, 0];
    for (let table = 0; table < TABLES; table++) {
      const seed = 1000 * table + partitionBy.join().length;
      let id = 0;
      const [older, newer] = fc
        .sample(fc.tuple(records(false), records(true)), { seed, numRuns: 1, unbiased: true })[0]
        .map((batches) => batches.map((batch) => batch.map((record) => ({ ...record, id: ++id }))));
      const log = await after.table(newer, await before.table(older, new DeltaLog(memoryStore())));
      const expected = [...older, ...newer]
        .flat()
        .map(({ label, ...record }: any) => after.printed(label === undefined ? record : { ...record, text: label }));

      const { rows } = await page(log, {});
      expect(rows.toSorted((a, b) => a.id - b.id)).toEqual(expected);
      const stored = rows.map((row) => expected[row.id - 1]);

      const cases = fc.sample(fc.tuple(filters(2), orders, oneOf([undefined, undefined, 7])), {
        seed,
        numRuns: QUERIES_PER_TABLE,
        unbiased: true,
      });
      for (const [{ sql: where, on }, order, limit] of cases) {
        const query = { where, orderBy: order.map((term) => term.join(' ')), limit };
        const pages = await allPages(log, { ...query, select: ['id', 'many.z'] });
        const wanted = stored.filter((row) => on(row) === 1).sort(compareBy(order));
        expect({ seed, query, rows: pages.flatMap((each) => each.rows) }).toEqual({
          seed,
          query,
          rows: wanted.map((row) => ({ id: row.id, many: row.many.map(({ z }: any) => ({ z })) })),
        });
        // In SQL a list is not compared element by element.
        if (!where.includes('many.')) {
          const answer = await sqlResult({ t: log }, { sql: `SELECT id FROM t WHERE ${where} ORDER BY id` });
          expect({ seed, where, rows: answer.rows }).toEqual({
            seed,
            where,
            rows: wanted.map(({ id }) => ({ id })).sort((a, b) => a.id - b.id),
          });
        }
        if (limit) continue;
        filesRead += pages[0].stats.filesRead;
        filesTotal += pages[0].stats.filesTotal;
      }
    }
    expect(filesRead).toBeLessThan(filesTotal);
  },
  TABLES * 120_000,
);

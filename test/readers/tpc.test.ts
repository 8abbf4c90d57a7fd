import { join } from 'node:path';
import { comparable, databaseOf, generated, ingestSuite } from '../../bench/tpc/data';
import { TPCH_3, tpcds55 } from '../../bench/tpc/suites';
import { sqlString } from '../../lib/query/scan/sql-text';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import { sqlResult } from '../support/tables';

const SCALE = 0.02;
const scratch = scratchFolders();

// At this scale the specification's manager has few items, so query 55 is also run for the busiest one.
test.each([
  { ...TPCH_3, variants: [] },
  { ...tpcds55(), variants: [tpcds55(32).sql] },
])(
  "$title on data ingested as protobuf equals DuckDB on the generator's own output",
  async ({ variants, ...suite }) => {
    const lake = scratch();
    await ingestSuite(suite, SCALE, lake, 1);
    const reference = await databaseOf(suite, (table) =>
      sqlString(join(generated(suite.name, SCALE), `${table}.parquet`)),
    );
    let rows = 0;
    for (const sql of [suite.sql, ...variants]) {
      const expected = (await reference.runAndReadAll(sql)).getRowObjectsJson();
      const answer = await sqlResult(folderStore(lake), { sql });
      expect(comparable(answer.rows)).toEqual(comparable(expected));
      expect(answer.stats.bytesRead).toBeLessThan(answer.stats.bytesTotal / 2);
      rows += expected.length;
    }
    expect(rows).toBeGreaterThanOrEqual(5);
  },
  300_000,
);

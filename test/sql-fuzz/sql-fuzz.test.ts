import { fuzzSql, newReport } from './fuzz';
import { FAMILIES } from './statements';

test('generated statements on generated tables answer as plain DuckDB does over all the data', async () => {
  const report = newReport();
  for (const seed of [1, 2, 3]) await fuzzSql(seed, 60, report);
  expect(report.findings).toEqual([]);
  expect([...report.families].sort()).toEqual(Object.keys(FAMILIES).sort());
  expect(report.counts.compared).toBeGreaterThan(160);
  expect(report.counts.withRows).toBeGreaterThan(110);
  expect(report.counts.pruned).toBeGreaterThan(15);
  expect(report.counts.filesOfSeveralGroups).toBeGreaterThan(0);
});

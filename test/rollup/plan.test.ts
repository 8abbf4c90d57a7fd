import { parseRollups } from '../../lib/config/rollup-config';
import { withEngine } from '../../lib/query/scan/engine';
import { FUNCTIONS } from '../../lib/query/sql/functions';
import { planRollup } from '../../lib/rollup/plan-rollup';
import { volatilePart } from '../../lib/rollup/volatile';
import { schemaVersion } from '../support/evolving-table';

const { definition } = schemaVersion(
  `import "google/protobuf/timestamp.proto";
   message Step { google.protobuf.Timestamp done = 1; }
   message Row { google.protobuf.Timestamp t = 1; google.protobuf.Timestamp u = 2; int64 s = 3; int32 age = 4; Step step = 5; repeated Step steps = 6; }`,
  { partitionBy: ['day(u)'] },
);
const plan = (sql: string) =>
  planRollup('r', parseRollups({ r: { sql, partitionBy: ['day(t)'] } }, []).r, async () => ({
    snapshot: { schema: definition.shape, version: 0, files: [] },
  }));

test.each([
  [`SELECT time_bucket(INTERVAL 5 MINUTE, t) AS t, count(*) AS n FROM a GROUP BY 1 ORDER BY 1`, ['t']],
  [`SELECT time_bucket(INTERVAL '6 hours', u::TIMESTAMP::TIMESTAMPTZ) AS t FROM a`, ['u']],
  ['SELECT date(to_timestamp(s)) AS t FROM a', ['s']],
  ['SELECT A.Step.done::DATE AS t FROM a', ['step.done']],
  ['SELECT unnest(steps) AS step, t FROM a', ['t']],
  ['SELECT t, x.done FROM a, unnest(steps) AS each_step(x)', ['t']],
  ['SELECT a.t::DATE AS t, b.age, count(*) AS n FROM a LEFT JOIN b USING (s) GROUP BY ALL', ['t']],
  ['SELECT t FROM a WHERE s IN (SELECT s FROM b)', ['t']],
  [`SELECT t FROM a UNION ALL SELECT u FROM a WHERE u >= '2025-01-01' UNION ALL SELECT t FROM b`, ['t', 'u']],
  ['SELECT b.t FROM b ANTI JOIN a ON a.u = b.t', ['u']],
  ['SELECT d AS t, place FROM (SELECT t::DATE AS d, rank() OVER (PARTITION BY d ORDER BY s) AS place FROM a)', ['t']],
  ['SELECT u AS t FROM (SELECT * FROM a) AS renamed(u, t)', ['t']],
  ['SELECT t FROM (SELECT u AS t, * FROM a)', ['u']],
  ['SELECT t, u FROM a UNION ALL BY NAME SELECT t AS u, u AS t FROM a', ['t', 'u']],
  ['SELECT u_day AS t FROM a', ['u_day']],
  ['SELECT step.done::DATE AS u_day, u_day AS t FROM a', 'not a plain time'],
  ['SELECT a.t FROM b LEFT JOIN a USING (s)', 'outer join'],
  ['SELECT a.t FROM a JOIN a AS other USING (s)', 'not on an equal time'],
  ['SELECT b.t FROM b ASOF JOIN a USING (t)', 'not on an equal time'],
  ['SELECT t FROM a FULL JOIN b USING (t)', 'FULL'],
  ['SELECT t FROM a WHERE s = (SELECT max(s) FROM a)', 'subquery'],
  ['SELECT t, count(*) AS n FROM a GROUP BY ROLLUP (t)', 'grouping sets'],
  ['SELECT DISTINCT ON (s) t FROM a', 'DISTINCT ON'],
  ['SELECT u AS t, rank() OVER (PARTITION BY t ORDER BY s) AS place FROM a', 'window'],
  [`SELECT time_bucket(INTERVAL 7 HOUR, t) AS t FROM a`, 'not a plain time'],
  [`SELECT timezone('Asia/Tokyo', t)::DATE AS t FROM a`, 'not a plain time'],
  ['SELECT time_bucket(INTERVAL (7.2) MINUTE, t) AS t FROM a', 'not a plain time'],
  ['SELECT step.done AS t FROM (SELECT t AS done FROM a) step FULL JOIN (SELECT 1 AS one) ON true, b', 'FULL'],
  ['SELECT * REPLACE (u AS t) FROM a', 'not a plain time'],
  ['WITH a AS (SELECT * FROM a LIMIT 5) SELECT t FROM a', 'LIMIT'],
])('what %s follows of a: %s', async (sql, expected) => {
  const follows = (await plan(sql)).time?.follows.get('a');
  if (typeof expected === 'string') expect(follows).toEqual(expect.stringContaining(expected));
  else
    expect(
      typeof follows === 'object' ? follows.map(({ path }) => path.map(({ name }) => name).join('.')) : follows,
    ).toEqual(expected);
});

test.each([
  ['SELECT t FROM a WHERE t < current_date', 'current_date'],
  ['SELECT t, age(t) AS since FROM a', 'age()'],
  ['SELECT t FROM a USING SAMPLE 10%', 'a sample'],
  [`SELECT t, age, age(t, u) AS took, 'now' AS word FROM a`, undefined],
])('what makes %s change by itself: %s', async (sql, part) => {
  expect((await plan(sql)).volatile).toBe(part);
});

test('every allowed function that DuckDB says can change by itself is known to', async () => {
  const names = await withEngine({}, async ({ connection }) => {
    const result = await connection.runAndReadAll(
      `SELECT DISTINCT function_name FROM duckdb_functions()
       WHERE stability <> 'CONSISTENT' OR regexp_matches(macro_definition, 'current_|now\\(|random\\(')`,
    );
    return result.getRows().map(String);
  });
  const allowed = names.filter((name) => FUNCTIONS.has(name) && name !== 'error');
  expect(allowed).toContain('now');
  expect(allowed.filter((function_name) => !volatilePart({ function_name }))).toEqual([]);
});

import { type Random, seeded } from '../../bench/support/random';
import { parseRollups } from '../../lib/config/rollup-config';
import { commit } from '../../lib/delta/commit';
import type { DataFile } from '../../lib/delta/data-file';
import { compact } from '../../lib/maintenance/compact';
import { refreshRollup } from '../../lib/rollup/refresh';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore } from '../support/memory-store';
import { jsonRows, newTable } from '../support/tables';
import { CORRECTIONS, type Correction, correctable } from './corrections';

/** For a long run: ROLLUP_SEEDS=500 npx jest test/rollup/generated */
const SEEDS = Number(process.env.ROLLUP_SEEDS ?? 12);
const FIRST = Number(process.env.ROLLUP_FIRST_SEED ?? 0);
const [HOUR, START] = [3_600_000, Date.UTC(2024, 11, 28)];
const PROTO = `import "google/protobuf/timestamp.proto";
  message Row { google.protobuf.Timestamp t = 1; google.protobuf.Timestamp u = 2; int64 ms = 3; int32 k = 4; int32 n = 5; }`;

/** A query with the columns t, k and n, made of others. */
function query(random: Random, depth: number): string {
  const { pick } = random;
  if (depth === 0) {
    const time = pick(['t', 't', 't', 'u', 'epoch_ms(ms)']);
    return `SELECT ${time} AS t, k, n FROM ${pick(['a', 'a', 'b'])}${pick(['', '', ' WHERE n > 2', " WHERE u >= '2025-01-01'"])}`;
  }
  const [x, y] = [`(${query(random, depth - 1)})`, `(${query(random, random.below(depth))})`];
  const bucket = pick([
    't',
    't::DATE',
    't::DATE',
    `date_trunc('${pick(['hour', 'day', 'week', 'month'])}', t)`,
    `time_bucket(INTERVAL ${pick(['15 MINUTE', '6 HOUR', "'1 week'", '7 HOUR', '2 DAY'])}, t)`,
    pick(['t + INTERVAL 30 HOUR', "timezone('Asia/Tokyo', t::TIMESTAMPTZ)", "coalesce(t, '2025-01-01')"]),
  ]);
  const on = pick([
    'ON x.k = y.k',
    'USING (k)',
    'USING (t)',
    'ON x.t = y.t',
    'ON x.t = y.t::DATE',
    'ON x.t = y.t OR x.k = y.n',
  ]);
  const join = () =>
    `SELECT ${pick(['x.t', 'x.t', 'y.t', on === 'USING (t)' ? 't' : 'x.t'])}, x.k, y.n FROM ${x} x ${pick(['', '', 'LEFT', 'LEFT', 'RIGHT', 'FULL'])} JOIN ${y} y ${on}`;
  const group = () =>
    `SELECT ${bucket} AS t, k, sum(n)::INT AS n FROM ${x} GROUP BY ALL${pick(['', ' HAVING count(*) < 3'])}`;
  return pick([
    group,
    group,
    group,
    join,
    join,
    () => `SELECT x.* FROM ${x} x ${pick(['SEMI', 'ANTI'])} JOIN ${y} y ${on}`,
    () => `SELECT ${pick(['x.t', 'y.t'])}, x.k, x.n FROM ${x} x ASOF ${pick(['', 'LEFT'])} JOIN ${y} y ON x.t >= y.t`,
    () => `${x} ${pick(['UNION ALL', 'UNION ALL', 'UNION', 'EXCEPT', 'INTERSECT ALL', 'UNION ALL BY NAME'])} ${y}`,
    () => `WITH ${pick(['a', 'b'])} AS (SELECT *, t AS u, 0 AS ms FROM ${x}), d AS ${y} SELECT * FROM d`,
    () => `WITH c(u, k, n) AS ${x} SELECT DISTINCT u AS t, * EXCLUDE (u) FROM c`,
    () =>
      `SELECT ${bucket} AS t, k, sum(n) OVER (${pick([`PARTITION BY ${bucket}`, 'PARTITION BY t', 'PARTITION BY k', 'ORDER BY t'])})::INT AS n FROM ${x}`,
    pick([
      () => `FROM ${x} WHERE k ${pick(['IN', 'NOT IN'])} (SELECT n FROM ${y})`,
      () => `FROM ${x} ORDER BY n, k, t LIMIT 4`,
      () => `SELECT DISTINCT ON (k) * FROM ${x} ORDER BY k, t, n`,
      () => `FROM ${x} QUALIFY rank() OVER (PARTITION BY ${pick(['k', 't'])} ORDER BY n) = 1`,
      () => `SELECT t, k, sum(n)::INT AS n FROM ${x} GROUP BY ${pick(['ROLLUP', 'CUBE'])} (t, k)`,
      () => `SELECT max(t) AS t, k, count(*)::INT AS n FROM ${x} GROUP BY k`,
    ]),
  ])();
}

async function run(seed: number, extents: string[], given?: string) {
  const random = seeded(seed);
  const root = memoryStore();
  const tables = ['a', 'b'].map((name) => ({
    log: newTable(root.at(`tables/${name}`)),
    removed: [] as DataFile[],
    ...schemaVersion(PROTO, { partitionBy: random.pick([[], ['day(t)']]) }),
  }));
  const ms = () => START + random.below(9) * 24 * HOUR + random.pick([0, 0, 0, -1, 5 * HOUR]);
  const time = () => (random.below(10) === 0 ? null : new Date(ms()).toISOString());
  const rows = (count: number) =>
    Array.from({ length: count }, () => ({
      t: time(),
      u: time(),
      ms: `${ms()}`,
      k: random.below(6),
      n: random.below(6),
    }));
  const change = async () => {
    const { log, add, removed } = random.pick([tables[0], ...tables]);
    const kind = random.below(8);
    if (kind < 4) return add(log, ...rows(1 + random.below(2)));
    if (kind === 4) await compact(log);
    const file = random.pick((await log.latest())!.files);
    if (kind === 5 && removed.length > 0) return commit(log, () => ({ operation: 'RESTORE', add: removed.splice(0) }));
    if (!file) return;
    removed.push(file);
    return commit(log, () => ({ operation: 'DELETE', remove: [file] }));
  };

  const sql = given ?? query(random, 1 + random.below(2));
  const partitionBy = [`${random.pick(['day', 'day', 'day', 'month'])}(t)`];
  const over = (from: string) => `SELECT t::DATE AS t, sum(n) AS n FROM ${from} GROUP BY ALL`;
  const rollups = parseRollups({ r: { sql, partitionBy }, rr: { sql: over('r'), partitionBy } }, []);
  const names = seed % 4 === 0 ? ['r', 'rr'] : ['r'];
  const stored = async (name: string) =>
    (await jsonRows(newTable(root.at(`tables/${name}`)))).map((row) => JSON.stringify(row)).sort();

  for (const { log, add } of tables) for (const count of [6, 1, 1]) await add(log, ...rows(count));
  for (const name of names) await refreshRollup(root, name, rollups[name]);
  for (let round = 0; round < 2; round++) {
    for (let count = 1 + random.below(2); count > 0; count--) await change();
    for (const name of names) {
      const { extent } = await refreshRollup(root, name, rollups[name]);
      extents.push(extent);
      if (extent === 'whole') continue;
      await refreshRollup(root, `${name}_full`, rollups[name], { full: true });
      expect({ seed, sql, name, rows: await stored(name) }).toEqual({
        seed,
        sql,
        name,
        rows: await stored(`${name}_full`),
      });
    }
  }
}

test(
  'after late, removed and restored files, a refresh of a generated rollup equals a full one',
  async () => {
    const extents: string[] = [];
    for (let seed = FIRST; seed < FIRST + SEEDS; seed++) await run(seed, extents);
    expect(extents.filter((extent) => extent === 'periods').length / extents.length).toBeGreaterThan(0.25);
  },
  SEEDS * 30_000,
);

test.each([
  'SELECT x.k, y.t FROM b x LEFT JOIN a y USING (n, k)',
  'SELECT x.t, y.n FROM b x LEFT JOIN a y ON x.t::DATE = y.t::DATE',
  `SELECT t, n FROM a UNION ALL SELECT u, n FROM a WHERE u >= '2024-12-29'`,
])('and so does one of %s', (sql) => run(1, [], sql));

test.each(Object.keys(CORRECTIONS) as Correction[])(
  'after %s and another correction, a refresh equals a full one',
  async (first) => {
    for (let seed = FIRST; seed < FIRST + Math.ceil(SEEDS / 12); seed++) {
      const random = seeded(seed * 100 + Object.keys(CORRECTIONS).indexOf(first));
      const root = memoryStore();
      const table = await correctable(root.at('tables/a'), random);
      const sql = 'SELECT t::DATE AS t, k, sum(n) AS n, count(*) AS records FROM a GROUP BY ALL';
      const { r } = parseRollups({ r: { sql, partitionBy: ['day(t)'] } }, []);
      const stored = async (name: string) =>
        (await jsonRows(newTable(root.at(`tables/${name}`)))).map((row) => JSON.stringify(row)).sort();
      await refreshRollup(root, 'r', r);
      const initial = await stored('r');

      for (const kind of [first, random.pick(Object.keys(CORRECTIONS) as Correction[])]) {
        if (random.below(2) === 0) await compact(table.log);
        await CORRECTIONS[kind](table);
        const { extent } = await refreshRollup(root, 'r', r);
        await refreshRollup(root, 'full', r, { full: true });
        expect({ seed, kind, rows: await stored('r') }).toEqual({ seed, kind, rows: await stored('full') });
        if (table.corrections++ > 0) continue;
        expect(extent).toBe(['purge', 'widen', 'repartition'].includes(kind) ? 'whole' : 'periods');
        if (kind !== 'widen' && kind !== 'repartition') expect(await stored('r')).not.toEqual(initial);
      }
    }
  },
  SEEDS * 30_000,
);

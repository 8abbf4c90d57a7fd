import { seeded } from '../../bench/support/random';
import { parseRollups } from '../../lib/config/rollup-config';
import { commit } from '../../lib/delta/commit';
import { commitKey } from '../../lib/delta/log-files';
import { compact } from '../../lib/maintenance/compact';
import { maintain } from '../../lib/maintenance/maintain';
import { refreshRollup } from '../../lib/rollup/refresh';
import { schemaVersion } from '../support/evolving-table';
import { memoryStore } from '../support/memory-store';
import { jsonRows, newTable, sqlResult } from '../support/tables';

const { add } = schemaVersion(
  'import "google/protobuf/timestamp.proto"; message Row { google.protobuf.Timestamp time = 1; int64 ms = 2; int32 n = 3; }',
  {
    partitionBy: ['day(time)'],
  },
);
const event = (ms: number, n = 1) => ({ time: new Date(ms).toISOString(), ms: `${ms}`, n });
const [DAY, START] = [86_400_000, Date.UTC(2024, 11, 20)];

function lakeWith(sql: string, partitionBy: string[] = []) {
  const root = memoryStore();
  const refresh = (text = sql) =>
    refreshRollup(root, 'rollup', parseRollups({ rollup: { sql: text, partitionBy } }, []).rollup);
  return { root, refresh, events: newTable(root.at('tables/events')), rollup: newTable(root.at('tables/rollup')) };
}

test.each([
  [`SELECT date_trunc('hour', time) AS t, sum(n) AS n FROM events GROUP BY ALL`, 'day(t)', 'periods'],
  [`SELECT date_trunc('week', time) AS t, sum(n) AS n FROM events GROUP BY ALL;`, 'month(t)', 'periods'],
  [`SELECT date_trunc('quarter', time)::DATE AS t, sum(n) AS n FROM events GROUP BY ALL`, 'day(t)', 'periods'],
  [
    `SELECT time::DATE AS t, n, rank() OVER (PARTITION BY time::DATE ORDER BY n) AS place FROM events`,
    'year(t)',
    'any',
  ],
  [`SELECT date_trunc('day', epoch_ms(ms)) AS t, sum(n) AS n FROM events GROUP BY ALL`, 'day(t)', 'periods'],
  ['SELECT time AS t, n FROM events WHERE n > 2', 'month(t)', 'periods'],
  [
    `SELECT time::DATE AS t, sum(sum(n)) OVER (ORDER BY time::DATE) AS running FROM events GROUP BY 1`,
    'day(t)',
    'whole',
  ],
  [`SELECT (time + INTERVAL 5 HOUR)::DATE AS t, sum(n) AS n FROM events GROUP BY ALL`, 'day(t)', 'whole'],
  [`SELECT time::DATE AS t, sum(n) / (SELECT sum(n) FROM events) AS share FROM events GROUP BY ALL`, 'day(t)', 'whole'],
  ['SELECT time AS t, n FROM events ORDER BY n, time LIMIT 3', 'day(t)', 'whole'],
])('after late files, %s by %s equals the query run whole', async (sql, partition, extent) => {
  const random = seeded(sql.length);
  const { root, refresh, events } = lakeWith(sql, [partition]);
  const some = (count: number) =>
    Array.from({ length: count }, () =>
      event(START + random.below(20) * DAY - random.pick([0, 1, 3_600_000]), random.below(9)),
    );
  await add(events, ...some(12));
  expect(await refresh()).toMatchObject({ extent: 'whole' });
  for (const late of [some(2), [...some(1), { n: 5 }]]) {
    await add(events, ...late);
    await compact(events);
    const result = await refresh();
    if (extent !== 'any') expect(result.extent).toBe(extent);
    const all = async (from: string) => (await sqlResult(root, { sql: `FROM ${from} ORDER BY ALL` })).rows;
    // A table stores a time without a zone as one in UTC.
    const inUtc = ({ t, ...row }: any) => ({ ...row, t: t?.replace(/(:\d\d(\.\d+)?)$/, '$1Z') ?? t });
    expect(await all('rollup')).toEqual((await all(`(${sql.replace(';', '')})`)).map(inUtc));
  }
});

test('a late match takes the place of the row that an outer join had filled with null', async () => {
  const sql = 'SELECT o.n, e.time AS t FROM (VALUES (1), (2)) o(n) LEFT JOIN events e USING (n)';
  const { refresh, events, rollup } = lakeWith(sql, ['day(t)']);
  for (const n of [1, 2]) {
    await add(events, event(START + n * DAY, n));
    await refresh();
  }
  expect(await jsonRows(rollup, { orderBy: ['n'] })).toEqual([
    { n: 1, t: '2024-12-21T00:00:00Z' },
    { n: 2, t: '2024-12-22T00:00:00Z' },
  ]);
});

const DAILY = 'SELECT time::DATE AS day, count(*) AS n FROM events GROUP BY ALL';

test('with no new rows there is nothing to do, and a new query replaces the table in one commit', async () => {
  const { refresh, events, rollup } = lakeWith(DAILY, ['day(day)']);
  await add(events, event(START), event(START + DAY));
  await refresh();
  expect(await refresh()).toMatchObject({ extent: 'nothing', version: 0 });
  expect(await refresh(`SELECT DATE '2025-01-01' AS day, [{'text': 'x'}] AS n FROM events LIMIT 1`)).toMatchObject({
    extent: 'whole',
    filesRemoved: 2,
    version: 1,
  });
  expect(await jsonRows(rollup, { version: 0 })).toHaveLength(2);
  expect(await maintain(rollup, { retentionMs: 0 })).toMatchObject({ filesDeleted: 2 });
  expect(await jsonRows(rollup)).toEqual([{ day: '2025-01-01', n: [{ text: 'x' }] }]);
});

test('refreshes that race leave each row once', async () => {
  const { refresh, events, rollup } = lakeWith(DAILY, ['day(day)']);
  for (const n of ['1', '2']) {
    await add(events, event(START));
    await Promise.all([refresh(), refresh()]);
    expect(await jsonRows(rollup)).toEqual([{ day: '2024-12-20', n }]);
  }
});

test('a rollup never replaces a table of uploads, nor an upload adds to a rollup', async () => {
  const { root, refresh, events, rollup } = lakeWith(DAILY);
  await add(events, event(START));
  await expect(refreshRollup(root, 'events', parseRollups({ a: { sql: 'SELECT 1 AS n' } }, []).a)).rejects.toThrow(
    'events is a table of uploads',
  );
  await refresh();
  expect(await add(rollup, event(START))).toMatchObject({ status: 'rejected' });
});

describe('what a refresh cannot build on', () => {
  const DAYS = [
    { day: '2024-12-20', n: '1' },
    { day: '2024-12-21', n: '1' },
  ];
  async function refreshed() {
    const lake = lakeWith(DAILY, ['day(day)']);
    for (const ms of [START, START + DAY]) await add(lake.events, event(ms));
    await lake.refresh();
    return lake;
  }
  const whole = (reason: string) => ({ extent: 'whole', reason: expect.stringContaining(reason) });

  test.each([
    ['an earlier release', { 'wirelake.rollupVerified': '{}' }],
    ['something other than a refresh', undefined],
  ])('rows that %s has left wrong heal, though no source has changed', async (reason, properties) => {
    const { refresh, rollup } = await refreshed();
    await commit(rollup, (base) => ({ operation: 'WRITE', properties, remove: base!.files.slice(1) }));
    expect(await refresh()).toMatchObject(whole(reason));
    expect(await jsonRows(rollup, { orderBy: ['day'] })).toEqual(DAYS);
    expect(await refresh()).toMatchObject({ extent: 'nothing' });
  });

  test('a removed file empties its period, and one without statistics has the whole computed', async () => {
    const { refresh, events, rollup } = await refreshed();
    const [first] = (await events.latest())!.files;
    await commit(events, () => ({ operation: 'DELETE', remove: [first] }));
    expect(await refresh()).toMatchObject({ extent: 'periods', filesRemoved: 1, filesAdded: 0 });
    expect(await jsonRows(rollup)).toEqual(DAYS.slice(1));
    await commit(events, () => ({ operation: 'WRITE', add: [{ ...first, stats: '{"numRecords":1}' }] }));
    expect(await refresh()).toMatchObject(whole('has no statistics for time'));
    expect(await jsonRows(rollup, { orderBy: ['day'] })).toEqual(DAYS);
  });

  test('a log that has expired has the whole computed', async () => {
    const { refresh, events } = await refreshed();
    await commit(events, () => ({ operation: 'SET', properties: { 'delta.checkpointInterval': '1' } }));
    await add(events, event(START));
    await events.store.delete([0, 1, 2].map(commitKey));
    expect(await refresh()).toMatchObject(whole('events has changed, and its log has expired'));
  });

  test('a rollup that is append-only is refused, and keeps its rows', async () => {
    const { refresh, events, rollup } = await refreshed();
    await commit(rollup, () => ({ operation: 'SET', properties: { 'delta.appendOnly': 'true' } }));
    await add(events, event(START));
    await expect(refresh()).rejects.toThrow('has the table property delta.appendOnly');
    expect(await jsonRows(rollup, { orderBy: ['day'] })).toEqual(DAYS);
  });

  test('a time past the calendar stays in the null partition when that is computed again', async () => {
    const sql = `SELECT time::DATE AS day, n FROM events UNION ALL SELECT DATE '12000-01-01', 7`;
    const { root, refresh, events } = lakeWith(sql, ['day(day)']);
    await add(events, event(START, 1));
    await refresh();
    await add(events, { n: 2 });
    expect(await refresh()).toMatchObject({ extent: 'periods' });
    expect((await sqlResult(root, { sql: 'SELECT n FROM rollup ORDER BY n' })).rows).toEqual([
      { n: 1 },
      { n: 2 },
      { n: 7 },
    ]);
  });
});

test('keeps a local time local, also through a rollup of it, and a time from the epoch in UTC', async () => {
  const sql = `SELECT time AT TIME ZONE 'Asia/Tokyo' AS t, [timezone('Asia/Tokyo', time)] AS list, epoch_ms(ms) AS utc FROM events`;
  const { root, refresh, events, rollup } = lakeWith(sql, ['day(t)']);
  await add(events, event(START + DAY - 1000), event(START));
  await refresh();
  const row = { t: '2024-12-21T08:59:59', list: ['2024-12-21T08:59:59'], utc: '2024-12-20T23:59:59Z' };
  expect(await jsonRows(rollup, { where: `t >= '2024-12-21'` })).toEqual([row]);
  const back = `SELECT t AT TIME ZONE 'Asia/Tokyo' AS instant FROM rollup WHERE t > '2024-12-21 08:00'`;
  expect((await sqlResult({ rollup }, { sql: back })).rows).toEqual([{ instant: row.utc }]);

  await refreshRollup(root, 'last', parseRollups({ last: { sql: 'SELECT max(t) AS t FROM rollup' } }, []).last);
  expect(await jsonRows(newTable(root.at('tables/last')))).toEqual([{ t: row.t }]);
  await refresh(`SELECT max(epoch_ms(ms)) AS t, max(time AT TIME ZONE 'UTC') AS u FROM events`);
  expect(await jsonRows(rollup)).toEqual([{ t: row.utc, u: row.utc }]);
});

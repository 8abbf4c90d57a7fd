import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderStore } from '../../lib/storage/folder-store';
import { builtCommand, jsonLines, ROOT, scratchFolders } from '../support/cli';
import { newTable } from '../support/tables';

const EXAMPLE = join(ROOT, 'examples/call-rollups');
const scratch = scratchFolders();
const { wirelake } = builtCommand();
const [HOUR, WEEK, MONDAY] = [3_600_000, 604_800_000, Date.UTC(2025, 0, 6)];

/** The two files' rows, by plain splitting. */
function callsIn(name: string) {
  const lines = readFileSync(join(EXAMPLE, name), 'utf8')
    .split('\n')
    .filter((line) => /^\d/.test(line));
  return lines.map((line) => {
    const [time, subscriber, callee, duration, price, balance] =
      name === 'late.csv' ? line.replaceAll(',', '.').split(';') : line.split(',');
    const ms = Date.parse(time.replace(/^(..)\.(..)\.(....) (.*)/, '$3-$2-$1T$4Z'));
    return {
      ms,
      subscriber,
      callee,
      duration: Number(duration),
      cents: Math.round(100 * Number(price)),
      balance: Number(balance),
    };
  });
}

function groups<T>(items: readonly T[], key: (item: T) => unknown) {
  const keys = [...new Set(items.map(key))].sort();
  return keys.map((each) => items.filter((item) => key(item) === each));
}

function expected(calls: ReturnType<typeof callsIn>, grain: string, length: number) {
  const start = ({ ms }: { ms: number }) => new Date(ms - ((ms - MONDAY) % length)).toISOString().replace('.000', '');
  const price = (some: typeof calls) => (some.reduce((sum, { cents }) => sum + cents, 0) / 100).toFixed(2);
  return groups(calls, (call) => call.subscriber + start(call)).map((group) => {
    const balances = group.map(({ balance }) => balance).sort((a, b) => a - b);
    const hourOf = ({ ms }: { ms: number }) => new Date(ms).getUTCHours();
    const byCallee = groups(group, ({ callee }) => callee).sort((a, b) => b.length - a.length);
    return {
      subscriber: group[0].subscriber,
      [grain]: start(group[0]),
      calls: `${group.length}`,
      mean_duration: expect.closeTo(group.reduce((sum, { duration }) => sum + duration, 0) / group.length, 9),
      price: price(group),
      median_balance: expect.closeTo((balances[(group.length - 1) >> 1] + balances[group.length >> 1]) / 2, 9),
      calls_by_hour: Object.fromEntries(groups(group, hourOf).map((same) => [hourOf(same[0]), `${same.length}`])),
      most_called: byCallee
        .slice(0, 3)
        .map((same) => ({ callee: same[0].callee, calls: `${same.length}`, price: price(same) })),
    };
  });
}

test('the example keeps its rollups right before and after a late file, and computes only the late periods again', async () => {
  const lake = scratch();
  const run = async (...args: string[]) => {
    const result = await wirelake(EXAMPLE, ...args, '--lake', lake);
    expect(result).toMatchObject({ status: 0 });
    return result;
  };
  const check = async (calls: ReturnType<typeof callsIn>) => {
    for (const [name, grain, length] of [
      ['calls_hourly', 'hour', HOUR],
      ['calls_weekly', 'week', WEEK],
    ] as const) {
      expect(jsonLines((await run('query', name, '--order-by', `subscriber,${grain}`)).stdout)).toEqual(
        expected(calls, grain, length),
      );
    }
  };
  const files = async (name: string) => (await newTable(folderStore(join(lake, 'tables', name))).latest())!.files;

  await run('convert', 'calls.csv', '--table', 'call_records');
  await run('rollup');
  await check(callsIn('calls.csv'));
  const before = new Set([...(await files('calls_hourly')), ...(await files('calls_weekly'))].map(({ path }) => path));

  await run('convert', 'late.csv', '--table', 'call_records');
  const { stderr } = await run('rollup');
  await check([...callsIn('calls.csv'), ...callsIn('late.csv')]);
  const rewritten = [...(await files('calls_hourly')), ...(await files('calls_weekly'))].filter(
    ({ path }) => !before.has(path),
  );
  expect(rewritten.map(({ partitionValues }) => partitionValues)).toEqual([
    { hour_day: '2025-03-11' },
    { week_day: '2025-03-10' },
  ]);
  expect(stderr).toMatch(
    /calls_hourly: changed periods.*from 2 source files.*\ncalls_weekly: changed periods.*from 8 source files/,
  );
});

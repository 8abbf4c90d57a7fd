import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { maintain } from '../../lib/maintenance/maintain';
import { folderStore } from '../../lib/storage/folder-store';
import { schemaVersion } from './evolving-table';
import { ingestBytes, jsonRows, newTable, sqlResult } from './tables';

/** A Python program that answers each line of JSON with one: `{folder, step}` is done, and the table's rows come back. */
export function startEngine(python: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(python, args, { ...options, stdio: 'pipe' });
  const closed = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  let errors = '';
  child.stderr.on('data', (text) => {
    errors += text;
  });
  return {
    async run(folder: string, step = 'read'): Promise<any[]> {
      child.stdin.write(`${JSON.stringify({ folder, step })}\n`);
      for (;;) {
        const { value, done } = await lines.next();
        if (done) throw new Error(`The engine stopped at ${step}: ${errors.slice(-3000)}`);
        if (value.startsWith('ROWS ')) return comparable(JSON.parse(value.slice(5)));
      }
    },
    async stop() {
      child.stdin.end();
      await closed;
    },
  };
}

export type Engine = ReturnType<typeof startEngine>;

/** By `id`, without system columns, and with six digits after the seconds. */
function comparable(rows: any[]): any[] {
  const text = JSON.stringify(rows.map(({ _source, _raw, ...row }) => row)).replace(
    /(T\d\d:\d\d:\d\d)(?:\.(\d+))?Z/g,
    (_, time, digits = '') => `${time}.${digits.padEnd(6, '0')}Z`,
  );
  return JSON.parse(text).sort((a: any, b: any) => a.id - b.id);
}

const version = (more: string) =>
  schemaVersion(
    `import "google/protobuf/timestamp.proto";
     message Item { google.protobuf.Timestamp seen = 1; sint64 cents = 2; }
     message Row { int32 id = 1; string part = 2; google.protobuf.Timestamp ts = 3; double d = 4; uint64 big = 5;
       string text = 6; repeated Item items = 7; map<string, Item> by_name = 8; Item item = 9; ${more} }`,
    { partitionBy: ['part'] },
  );
const [TABLE, PRODUCER] = [version(''), version('optional string later = 10;')];
const TIMES = [
  '2025-01-01T00:00:00.123456Z',
  '0001-01-01T00:00:00.000001Z',
  '9999-12-31T23:59:59.999999Z',
  '1969-12-31T23:59:59.999999Z',
  '1582-10-10T12:00:00.000000Z',
];

/** Those with an odd `id` have a field that the table lacks, and so are kept in `_raw`. */
function record(id: number) {
  const item = { seen: TIMES[(id + 1) % 5], cents: `${-id}` };
  return {
    id,
    part: id % 8 < 6 ? 'a/b c' : 'ü%',
    ts: TIMES[id % 5],
    d: id % 4 === 0 ? 'NaN' : id + 0.5,
    big: `${2n ** 64n - BigInt(id)}`,
    text: `text ${id}`,
    items: id % 3 ? [item, item] : [],
    by_name: id % 3 ? { k: item } : {},
    ...(id % 2 && { item }),
  };
}

const FILTERS: [string, (row: any) => boolean][] = [
  [`ts = '${TIMES[0]}'`, ({ ts }) => ts === TIMES[0]],
  [`ts > '9999-12-31T23:59:59.999Z'`, ({ ts }) => ts === TIMES[2]],
  [`ts < '1600-01-01T00:00:00Z'`, ({ ts }) => ts < '1600'],
  ['d > 1000', ({ d }) => d === 'NaN'],
  [`text = 'changed'`, ({ text }) => text === 'changed'],
];

/** What the engines' programs do for each step, told by what it must leave. */
const STEPS: Record<string, (rows: any[]) => any[]> = {
  delete: (rows) => rows.filter(({ id }) => id !== 2),
  update: (rows) =>
    rows.map(({ ts, ...row }) => {
      if (row.id === 5) return row;
      return { ...row, ts, ...(row.id === 1 && { text: 'changed' }), ...(row.id === 3 && { part: 'moved' }) };
    }),
  merge: (rows) => [
    ...rows.map((row) => (row.id === 7 ? { ...row, text: 'changed' } : row)),
    { ...rows.find(({ id }) => id === 9), id: 1009 },
  ],
  optimize: (rows) => rows,
  'add column': (rows) => [...rows, { ...rows.find(({ id }) => id === 4), id: 1004, note: 'keep me' }],
  checkpoint: (rows) => rows,
};
const UPDATED = [1, 3, 5, 7, 1009];

/** Tests, to be run in order, in which an engine and Wirelake take turns at one table. */
export function testTakingTurns(engine: () => Engine, folder: string, moreSteps: string[] = []) {
  const open = () => newTable(folderStore(folder));
  let expected: any[] = [];
  let ids = 0;

  async function ingest(count: number) {
    const records = Array.from({ length: count }, () => record(++ids));
    const sent = records.map((row) => ({ ...row, ...(row.id % 2 && { later: `later ${row.id}` }) }));
    await ingestBytes(open(), TABLE.definition, PRODUCER.encode(sent));
    expected = comparable([...expected, ...records]);
  }

  /** Every problem at once, so that one fault does not hide the next. */
  async function answers() {
    const log = open();
    const sql = async (text: string) => (await sqlResult({ t: log }, { sql: text })).rows;
    const idsOf = (rows: any[]) => comparable(rows).map(({ id }) => id);
    const filtered: Record<string, number[][]> = {};
    for (const [where] of FILTERS) {
      const routes = [await jsonRows(log, { select: ['id'], where }), await sql(`SELECT id FROM t WHERE ${where}`)];
      filtered[where] = routes.map(idsOf);
    }
    return { rows: comparable(await jsonRows(log)), count: await sql('SELECT count(*) AS n FROM t'), filtered };
  }

  function rightAnswers() {
    const matching = (holds: (row: any) => boolean) => expected.filter(holds).map(({ id }) => id);
    return {
      rows: expected.map(({ note, ...row }) => row),
      count: [{ n: expected.length }],
      filtered: Object.fromEntries(FILTERS.map(([where, holds]) => [where, [matching(holds), matching(holds)]])),
    };
  }

  test.each([...Object.keys(STEPS), ...moreSteps])('%s, then an ingest, queries and a compaction', async (step) => {
    await ingest(ids === 0 ? 16 : 8);
    expected = comparable(STEPS[step]?.(expected) ?? expected);
    expect(await engine().run(folder, step)).toEqual(expected);
    await ingest(8);
    const before = await answers();

    const { filesRemoved, leftAlone = [] } = await maintain(open(), { retentionMs: 0 });
    expect(filesRemoved).toBeGreaterThan(0);
    expect(leftAlone.map(({ reason }) => reason)).toEqual(
      expected.some(({ note }) => note) ? [expect.stringContaining('the column note')] : [],
    );
    expect(await engine().run(folder)).toEqual(expected);
    expect(await answers()).toEqual(rightAnswers());
    const stored = readdirSync(folder, { recursive: true, encoding: 'utf8' });
    expect(stored.filter((name) => /^part=.*\.parquet$/.test(name))).toHaveLength(
      (await open().latest())!.files.length,
    );
    expect(before).toEqual(rightAnswers());
  });

  test('a field that the schema learns is decoded for the rows that the engine did not change', async () => {
    await PRODUCER.add(open());
    await maintain(open());
    expected = expected.map((row) =>
      row.id % 2 && !UPDATED.includes(row.id) ? { ...row, later: `later ${row.id}` } : row,
    );
    expect(await engine().run(folder)).toEqual(expected);
    expect(await answers()).toEqual(rightAnswers());
  });
}

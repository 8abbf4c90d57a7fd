import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeCheckpoint } from '../../lib/delta/checkpoint';
import { maintain } from '../../lib/maintenance/maintain';
import { parseFooter } from '../../lib/parquet/footer';
import { folderStore } from '../../lib/storage/folder-store';
import { DECIMAL_CASES, DECIMAL_ROWS, writeEveryDecimal } from '../support/every-decimal';
import { LOOKUP_BY, LOOKUP_CASES, ROWS, writeEveryEncoding } from '../support/every-encoding';
import { addFirstTwoVersions, addRenamedVersion, RENAMED_ROWS } from '../support/evolving-table';
import { newTable } from '../support/tables';
import { type Answer, type Query, runQueries } from './run-queries';
import { copyWithoutHistory, FIRST_INSTANT, LAST_INSTANT, VARIED_ROWS, writeVariedTable } from './tables';

const root = mkdtempSync(join(tmpdir(), 'wirelake-spark-'));
const at = (name: string) => join(root, name);
afterAll(() => rmSync(root, { recursive: true }));

/** A filter, the rows that meet it, and how many of the three files Spark should have to read. */
const FILTERS: [string, (row: (typeof VARIED_ROWS)[number]) => boolean, number][] = [
  [`place = 'a/b c=%' and id >= 2990`, ({ id }) => id >= 2990 && id < 3000, 1],
  ['big = 18446744073709551615', ({ id }) => id === 8999, 1],
  ['cell.rising between 21100 and 21200', ({ cell }) => Math.abs(Number(cell?.rising) - 21150) <= 50, 1],
  // To Spark, NaN is above every number.
  ['real > 100', ({ id }) => id === 3500, 1],
  [`cell.real = double('NaN')`, ({ id }) => id === 3500, 1],
  // The last file's maximum would round up past the year 9999, so it has no bounds for `time`, and is always read.
  [`time <= timestamp '${FIRST_INSTANT}'`, ({ id }) => id === 10, 2],
  [`time >= timestamp '${LAST_INSTANT}'`, ({ id }) => id === 8000, 1],
  [`time = timestamp '2025-01-01T00:00:00.005999Z'`, ({ id }) => id === 5999, 2],
];
/** The first upload of the renamed version, and as many more as make compaction worth while. */
const RENAMED_UPLOADS = 8;
const EVOLVED_ROWS = [...RENAMED_ROWS, ...Array(RENAMED_UPLOADS - 1).fill(RENAMED_ROWS[3])];

let answers: Record<string, Answer>;
let maintenance: Awaited<ReturnType<typeof maintain>>;

beforeAll(async () => {
  const log = newTable(folderStore(at('table')));
  await addFirstTwoVersions(log);
  cpSync(at('table'), at('evolved'), { recursive: true });
  for (let upload = 0; upload < RENAMED_UPLOADS; upload++) await addRenamedVersion(log);
  await writeCheckpoint(log, (await log.latest())!);
  copyWithoutHistory(at('table'), at('renamed'));
  maintenance = await maintain(log, { retentionMs: 0 });
  copyWithoutHistory(at('table'), at('compacted'));
  await writeVariedTable(at('varied'));
  await writeEveryEncoding(at('encodings'), { lookupBy: LOOKUP_BY });
  await writeEveryDecimal(at('decimals'));

  const queries: Record<string, Query> = {};
  for (const name of ['evolved', 'renamed', 'compacted', 'varied', 'encodings', 'decimals'])
    queries[name] = { folder: at(name) };
  for (const [where] of FILTERS) queries[where] = { folder: at('varied'), where };
  for (const { name, literal } of LOOKUP_CASES)
    queries[name] = { folder: at('encodings'), where: `${name} = ${literal}` };
  for (const { name, literal } of DECIMAL_CASES)
    queries[name] = { folder: at('decimals'), where: `${name} = ${literal}` };
  queries.filtered = { folder: at('compacted'), where: `zone = 'us' and by_name['k'].code = 'c' and id > 2` };
  queries.strict = { folder: at('varied'), settings: { 'spark.sql.parquet.datetimeRebaseModeInRead': 'EXCEPTION' } };
  answers = runQueries(queries, root);
});

describe('a partitioned, nested table', () => {
  test('is read after fields are added and removed', () => {
    const item = { sku: 'a', count: 2 };
    expect(answers.evolved).toEqual({
      files: 3,
      rows: [
        { id: 1, region: 'eu', kind: 'OLD_NAME', note: 'old', items: [item], by_name: { k: item } },
        { id: 2, region: 'us', kind: '2', note: '', items: [], by_name: {} },
        { id: 3, region: 'eu', kind: 'ADDED', total: '30', items: [{ sku: 'b', price: 1.5 }], by_name: {} },
      ],
    });
  });

  test('is read through a checkpoint after renames', () => {
    expect(answers.renamed).toEqual({ rows: EVOLVED_ROWS, files: 3 + RENAMED_UPLOADS });
  });

  test('is read through a checkpoint after compaction and vacuum', () => {
    const { filesRemoved, filesAdded, filesDeleted } = maintenance;
    expect(filesRemoved).toBeGreaterThan(filesAdded);
    expect(filesDeleted).toBe(filesRemoved);
    expect(answers.compacted).toEqual({ rows: EVOLVED_ROWS, files: 3 + RENAMED_UPLOADS - filesRemoved + filesAdded });
    expect(answers.filtered.rows).toEqual(EVOLVED_ROWS.slice(3));
  });
});

describe('a table of varied values', () => {
  test.each([[''], ['cell.'], ['cells.list.element.']])('uses every encoding under "%s"', (prefix) => {
    const files = readdirSync(at('varied'), { recursive: true, encoding: 'utf8' });
    const file = files.find((name) => name.endsWith('.parquet'))!;
    const { chunks } = parseFooter(readFileSync(join(at('varied'), file))).rowGroups[0];
    const encodings = (name: string) => chunks.find(({ path }) => path.join('.') === prefix + name)?.metadata.field_2;
    // By their numbers in parquet.thrift.
    expect(encodings('real')).toEqual([0, 3]);
    expect(encodings('rising')).toContain(5);
    expect(encodings('rare')).toContain(6);
    expect(encodings('common')).toContain(8);
    expect(encodings('spread')).toContain(8);
  });

  test('is read whole', () => {
    expect(answers.varied.error).toBeUndefined();
    expect(answers.varied.rows).toHaveLength(VARIED_ROWS.length);
    for (const row of VARIED_ROWS) expect(answers.varied.rows[row.id]).toEqual(row);
  });

  test.each(FILTERS)('is pruned and filtered by %s', (where, holds, files) => {
    const rows = VARIED_ROWS.filter(holds);
    expect(rows).not.toEqual([]);
    expect(answers[where]).toEqual({ rows, files });
  });

  test('is refused, for its year 1, under the rebase mode that Spark 3 has by default', () => {
    expect(answers.strict.error).toContain('READ_ANCIENT_DATETIME');
  });
});

describe('a table with every encoding of every type', () => {
  test('is read whole', () => {
    expect(answers.encodings.error).toBeUndefined();
    expect(answers.encodings.rows).toHaveLength(ROWS.length);
    // Spark spells a float with the fewest digits that tell it from other floats.
    const asFloats = (key: string, value: unknown) =>
      key.startsWith('float_') && typeof value === 'number' ? Math.fround(value) : value;
    for (const row of JSON.parse(JSON.stringify(answers.encodings.rows), asFloats)) expect(row).toEqual(ROWS[row.id]);
  });

  test('has its decimals read', () => {
    expect(answers.decimals).toEqual({ rows: DECIMAL_ROWS, files: 1 });
  });

  test.each([...LOOKUP_CASES, ...DECIMAL_CASES])(
    'loses no row to the statistics or the bloom filter of $name',
    ({ name, ids }) => {
      expect(answers[name].error).toBeUndefined();
      expect(answers[name].rows.map(({ id }) => id)).toEqual(ids);
    },
  );
});

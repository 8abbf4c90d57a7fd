import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { readParquet, writeParquet } from 'parquet-wasm/node';
import { DECIMAL_CASES, DECIMAL_ROWS, writeEveryDecimal } from '../support/every-decimal';
import { LOOKUP_BY, LOOKUP_CASES, ROWS, writeEveryEncoding } from '../support/every-encoding';
import { readersPython } from './read-table';

const root = mkdtempSync(join(tmpdir(), 'wirelake-encodings-'));
afterAll(() => rmSync(root, { recursive: true }));

async function duckdb(sql: string) {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
  const rows = (await (await instance.connect()).runAndReadAll(sql)).getRows();
  instance.closeSync();
  return rows;
}

const INTEGER = ['PLAIN', 'RLE_DICTIONARY', 'DELTA_BINARY_PACKED'];
const OTHER = ['PLAIN', 'RLE_DICTIONARY'];

describe.each([
  {
    title: 'every protobuf type',
    write: (folder: string) => writeEveryEncoding(folder, { lookupBy: LOOKUP_BY }),
    rows: ROWS,
    lookups: LOOKUP_CASES,
    places: ['', 'cells.list.element.'],
    encodings: {
      BOOLEAN: ['PLAIN'],
      INT32: INTEGER,
      INT64: INTEGER,
      FLOAT: OTHER,
      DOUBLE: OTHER,
      BYTE_ARRAY: ['DELTA_LENGTH_BYTE_ARRAY', 'RLE_DICTIONARY'],
      FIXED_LEN_BYTE_ARRAY: OTHER,
    },
  },
  {
    title: 'decimals',
    write: writeEveryDecimal,
    rows: DECIMAL_ROWS,
    lookups: DECIMAL_CASES,
    places: [''],
    encodings: { INT32: OTHER, INT64: OTHER, FIXED_LEN_BYTE_ARRAY: OTHER },
  },
])('a file of $title', ({ write, rows, lookups, places, encodings }) => {
  const counts = (source: string) =>
    lookups
      .map(({ name, literal }) => `select '${name}' as name, count(*) as n from ${source} where ${name} = ${literal}`)
      .join(' union all ');
  const trueCounts = Object.fromEntries(lookups.map(({ name, ids }) => [name, ids.length]));

  let file: string;
  let found: {
    rows: Record<string, any[]>;
    counts: Record<string, number>;
    chunks: { path: string; type: string; encodings: string[]; faults: string[] }[];
  };

  beforeAll(async () => {
    const folder = mkdtempSync(join(root, 'files-'));
    const table = join(folder, 'table');
    await write(table);
    file = join(table, readdirSync(table).find((name) => name.endsWith('.parquet'))!);
    // These two write what they have read again, for pyarrow to spell.
    const copies = { DuckDB: join(folder, 'duckdb.parquet'), 'parquet-wasm': join(folder, 'wasm.parquet') };
    await duckdb(`COPY (FROM '${file}') TO '${copies.DuckDB}'`);
    writeFileSync(copies['parquet-wasm'], writeParquet(readParquet(readFileSync(file))));
    const job = JSON.stringify({ table, file, copies, counts: counts('t') });
    const script = join(__dirname, 'examine-file.py');
    found = JSON.parse(`${execFileSync(readersPython(), [script, job], { maxBuffer: 2 ** 28 })}`);
  });

  test.each(places)('has every encoding of each physical type under "%s"', (place) => {
    const used = found.chunks
      .filter(({ path }) => path.startsWith(place) && /^\w+_(few|close|far)$/.test(path.slice(place.length)))
      .map((chunk) => `${chunk.type} ${chunk.encodings.find((name) => !/^(PLAIN|RLE)$/.test(name)) ?? 'PLAIN'}`);
    const expected = Object.entries(encodings).flatMap(([type, names]) =>
      names.map((name: string) => `${type} ${name}`),
    );
    expect(new Set(used)).toEqual(new Set(expected));
  });

  test.each(['pyarrow', 'delta-rs', 'DuckDB', 'parquet-wasm'])('is read exactly by %s', (reader) => {
    expect(found.rows[reader]).toHaveLength(rows.length);
    for (const [id, { _source, ...row }] of found.rows[reader].entries()) {
      // Comparing text is much quicker, and a difference is then shown properly.
      if (JSON.stringify(row) !== JSON.stringify(rows[id])) expect(row).toEqual(rows[id]);
    }
  });

  test('has statistics that pyarrow finds true', () => {
    expect(found.chunks.filter(({ faults }) => faults.length > 0)).toEqual([]);
  });

  test('has bloom filters, which hide no row from delta-rs', async () => {
    const filtered = await duckdb(
      `SELECT path_in_schema FROM parquet_metadata('${file}') WHERE bloom_filter_length > 0 AND path_in_schema NOT LIKE 'cells%'`,
    );
    expect(filtered.flat()).toEqual(lookups.map(({ name }) => name));
    expect(found.counts).toEqual(trueCounts);
  });

  test('has bloom filters that hide no row from DuckDB', async () => {
    const sql = counts(`'${file}'`)
      .replace(/X('\w*')/g, 'unhex($1)')
      .replaceAll('timestamp ', 'timestamptz ');
    expect(Object.fromEntries((await duckdb(sql)).map(([name, n]) => [name, Number(n)]))).toEqual(trueCounts);
  });
});

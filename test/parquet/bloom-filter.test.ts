import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { loadCodecs } from '../../lib/parquet/codecs';
import { rowGroupEncoder } from '../../lib/parquet/encode-row-group';
import { assembleParquet, bloomFilterRange, parseFooter } from '../../lib/parquet/footer';
import { mayHoldValue } from '../../lib/parquet/writer/bloom-filter';
import type { ScalarType } from '../../lib/schema/column';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { valueSetter } from '../../lib/schema/set-value';
import { scratchFolders } from '../support/cli';

const scratch = scratchFolders();
beforeAll(loadCodecs);

type Id = string | Uint8Array | number | bigint;

function fileOf(type: ScalarType, ids: readonly (Id | null)[]) {
  const { root, columns } = new RowBuffers([{ name: 'id', type, lookup: true }]);
  const set = valueSetter(root);
  root.reserve(ids.length);
  for (const [slot, id] of ids.entries()) set(slot, [id]);
  const encode = rowGroupEncoder(columns, { compression: 'zstd', dictionary: 'auto' });
  const { footer, bytes } = encode(root.children, ids.length);
  return Buffer.concat(assembleParquet(footer, () => bytes[0]));
}

function filterIn(file: Buffer) {
  const range = bloomFilterRange(parseFooter(file).rowGroups[0].chunks[0]);
  return range && file.subarray(range.start, range.start + range.size);
}

const count = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));
const text = (at: number) => `${'é-'.repeat(at % 30)}${at}`;

const CASES: [ScalarType, (at: number) => Id, (at: number) => string][] = [
  [{ kind: 'string' }, text, (at) => `'${text(at)}'`],
  [{ kind: 'binary' }, (at) => Buffer.from(`b${at}`), (at) => `'b${at}'::BLOB`],
  [{ kind: 'int32' }, (at) => at - 50, (at) => `${at - 50}`],
  [{ kind: 'int64' }, (at) => BigInt(at - 50) << 40n, (at) => `${BigInt(at - 50) << 40n}`],
];

test.each(CASES)('DuckDB and mayHoldValue read the same from a filter of %j', async (type, idOf, sqlOf) => {
  const file = fileOf(type, [null, ...count(90, idOf)]);
  const path = join(scratch(), 'a.parquet');
  writeFileSync(path, file);
  const connection = await (await DuckDBInstance.fromCache(':memory:')).connect();
  const probes = count(
    130,
    (at) => `SELECT ${at} n, bloom_filter_excludes FROM parquet_bloom_probe('${path}', 'id', ${sqlOf(at)})`,
  );
  const rows = (await connection.runAndReadAll(`${probes.join(' UNION ALL ')} ORDER BY n`)).getRows();
  const held = rows.map(([, excludes]) => !excludes);
  expect(held.slice(0, 90)).not.toContain(false);
  expect(held.slice(90).filter(Boolean).length).toBeLessThan(4);
  expect(count(130, (at) => mayHoldValue(filterIn(file)!, type, idOf(at)))).toEqual(held);
});

test('DuckDB finds every byte value, though it hashes the text that it prints for it', async () => {
  const ids = count(256, (at) => Buffer.of(0x61, at));
  const file = fileOf({ kind: 'binary' }, ids);
  const path = join(scratch(), 'a.parquet');
  writeFileSync(path, file);
  const connection = await (await DuckDBInstance.fromCache(':memory:')).connect();
  const lookUps = ids.map((id) => `FROM '${path}' WHERE id = unhex('${id.toString('hex')}')`);
  expect((await connection.runAndReadAll(lookUps.join(' UNION ALL '))).getRows()).toHaveLength(256);
  expect(ids.filter((id) => mayHoldValue(filterIn(file)!, { kind: 'binary' }, id))).toEqual(ids);
});

test.each([1, 9, 18, 20, 38])('a filter holds every decimal of %i digits that its chunk does', (precision) => {
  const type = { kind: 'decimal', precision, scale: 0 } as const;
  const ids = count(9, (at) => BigInt(at - 4) * 10n ** BigInt(precision - 1));
  const filter = filterIn(fileOf(type, ids))!;
  expect(ids.filter((id) => mayHoldValue(filter, type, id))).toEqual(ids);
  expect(mayHoldValue(filter, type, 7)).toBe(false);
});

test.each([
  [6144, 1, 8192],
  [6144, 8, 8192],
  [6400, 1, 16_384],
  [10, 3000, 32],
])(
  '%i distinct values, %i times each, take %i bytes, and at most about 1%% of others pass',
  (distinct, times, size) => {
    const type = { kind: 'int32' } as const;
    const filter = filterIn(
      fileOf(
        type,
        count(distinct * times, (at) => at % distinct),
      ),
    )!;
    expect(filter.length - size).toBeGreaterThan(0);
    expect(filter.length - size).toBeLessThan(20);
    expect(count(distinct, (at) => mayHoldValue(filter, type, at))).not.toContain(false);
    expect(count(10_000, (at) => mayHoldValue(filter, type, distinct + at)).filter(Boolean).length).toBeLessThan(130);
  },
);

test('a chunk of nulls has no filter, and a filter of another kind or size rules nothing out', () => {
  const type = { kind: 'int32' } as const;
  expect(filterIn(fileOf(type, [null]))).toBeUndefined();
  const filter = filterIn(fileOf(type, [1]))!;
  // The header's third byte opens the algorithm's union, and the fourth names its member.
  const otherAlgorithm = Uint8Array.from(filter).with(3, 0x2c);
  const found = [filter, otherAlgorithm, filter.subarray(0, -1)].map((each) => mayHoldValue(each, type, 2));
  expect(found).toEqual([false, true, true]);
});

import { createHash } from 'node:crypto';
import { parquetReadObjects } from 'hyparquet';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { chunkBounds, compareBounds } from '../../lib/parquet/bounds';
import { loadCodecs } from '../../lib/parquet/codecs';
import { rowGroupEncoder } from '../../lib/parquet/encode-row-group';
import type { Chunk } from '../../lib/parquet/footer';
import { threadKernel } from '../../lib/parquet/writer/thread-kernel';
import type { ColumnType, ScalarType, Value } from '../../lib/schema/column';
import { seeded } from '../support/thrift-idl';
import {
  expectSame,
  readByDuckDB,
  readByParquetWasm,
  type Series,
  type WrittenFile,
  writtenFile,
} from './written-file';

const { below, pick } = seeded(15);
const times = <Item>(length: number, make: (index: number) => Item) => Array.from({ length }, (_, at) => make(at));
const bits = (count: number) =>
  BigInt.asUintN(
    count,
    times(Math.ceil(count / 16), () => BigInt(below(65536))).reduce((a, b) => (a << 16n) | b, 0n),
  );

const [INT32, INT64, FLOAT, DOUBLE, STRING, BINARY, BOOLEAN] = (
  ['int32', 'int64', 'float', 'double', 'string', 'binary', 'boolean'] as const
).map((kind) => ({ kind }));
const listOf = (element: ColumnType): ColumnType => ({ kind: 'list', element });
const [PLAIN, DELTAS, LENGTH_DELTAS, DICTIONARY] = [0, 5, 6, 8];
const encodingOf = ({ metadata }: Chunk) => Math.max(...(metadata.field_2 as number[]).filter((id) => id !== 3));

const SCALARS: [ScalarType, () => Value][] = [
  [BOOLEAN, () => below(2) === 1],
  [INT32, () => pick([-(2 ** 31), 2 ** 31 - 1, below(2 ** 32) | 0])],
  [INT32, () => below(5000) - 100],
  [INT64, () => pick([-(2n ** 63n), 2n ** 63n - 1n, BigInt.asIntN(64, bits(64))])],
  [INT64, () => bits(40) - 5000n],
  [FLOAT, () => Math.fround(pick([0, -0, -Infinity, below(1e6) / 7]))],
  [DOUBLE, () => pick([0, -0, Infinity, Number.MIN_VALUE, -below(1e9) / 7])],
  [STRING, () => pick(['', 'sixteen bytes ..', 'é😀']) + 'x\0'.repeat(below(21)) + pick(['', below(1e6)])],
  [BINARY, () => Uint8Array.from(times(below(12), () => pick([0, 0x7f, 0x80, 0xff])))],
  ...[1, 9, 18, 19, 20, 38].map((precision): [ScalarType, () => Value] => {
    const most = 10n ** BigInt(precision) - 1n;
    return [{ kind: 'decimal', precision, scale: 0 }, () => pick([1n, -1n]) * pick([most, bits(128) % most])];
  }),
];

/** Each type with distinct values, with few, in runs, with some nulls and with little else. */
function scalarSeries(rows: number): Series[] {
  return SCALARS.flatMap(([type, make]): Series[] => {
    const few = times(5, make);
    return [
      [type, times(rows, make)],
      [type, times(rows, () => (below(4) ? pick(few) : null))],
      [type, times(rows, (row) => few[Math.floor(row / 21) % 5])],
      [type, times(rows, () => (below(30) ? null : make()))],
    ];
  });
}

async function expectReadBack(file: WrittenFile, series: Series[]) {
  expectSame(readByParquetWasm(file), series);
  expectSame(await readByDuckDB(file), series);
}

async function readByHyparquet({ bytes, columns }: WrittenFile) {
  const rows = await parquetReadObjects({ file: new Uint8Array(bytes).buffer, utf8: false });
  return columns.map(({ name }) => rows.map((row) => row[name]));
}

function expectTrueBounds({ chunks }: WrittenFile, series: Series[]) {
  for (const [index, [type, values]] of series.entries()) {
    const present = values.filter((value) => value !== null);
    const sorted = present.map((value): any => (typeof value === 'string' ? Buffer.from(value) : value));
    sorted.sort(compareBounds);
    const { min, max, nulls } = chunkBounds(chunks[index], type as ScalarType);
    const misses = min === undefined ? [] : [compareBounds(min, sorted[0]), compareBounds(max!, sorted.at(-1))];
    expect([index, nulls, misses]).toEqual([index, values.length - present.length, present.length ? [0, 0] : []]);
  }
}

beforeAll(loadCodecs);

describe.each(['auto', true, false] as const)('with dictionary %s', (dictionary) => {
  test.each(dictionary === 'auto' ? [1, 8, 33, 129, 130, 530] : [1, 41])(
    '%i rows of every type read back, within exact bounds',
    async (rows) => {
      const series = scalarSeries(rows);
      const file = writtenFile(series, { dictionary });
      await expectReadBack(file, series);
      expectTrueBounds(file, series);
      // hyparquet makes doubles of decimals.
      const exact = series.filter(([{ kind }]) => kind !== 'decimal');
      expectSame((await readByHyparquet(file)).slice(0, exact.length), exact);
    },
  );
});

test.each(['zstd', 'snappy', 'gzip'] as const)('pages of every small size read back from %s', async (compression) => {
  const series = times(90, (length): Series => [STRING, ['x'.repeat(length), null]]);
  await expectReadBack(writtenFile(series, { compression }), series);
});

test('deltas of every width read back, also where they wrap around', async () => {
  // One miniblock among narrow ones has the width, so that deltas are chosen.
  const walk = (size: number, width: number) => {
    let value = 2n ** BigInt(size - 1) - 500n;
    return times(300, (row) => {
      value = BigInt.asIntN(size, value + (row > 32 && row <= 64 ? bits(width) : BigInt(row > 128 ? below(9) : 0)));
      return value;
    });
  };
  const series = [
    ...times(65, (width): Series => [INT64, walk(64, width)]),
    ...times(33, (width): Series => [INT32, walk(32, width).map(Number)]),
  ];
  const file = writtenFile(series);
  expect(new Set(file.chunks.map(encodingOf))).toEqual(new Set([DELTAS]));
  await expectReadBack(file, series);
  expectSame(await readByHyparquet(file), series);
});

test('dictionary codes of every width read back, and too many entries are written plain', async () => {
  for (const entries of [1, ...times(19, (width) => 2 ** width + 1)]) {
    const values = times(entries + 45, (row) => (row < entries + 5 ? row % entries : entries - 1));
    const series: Series[] = [[INT32, values]];
    const file = writtenFile(series, { dictionary: true });
    expect(encodingOf(file.chunks[0])).toBe(entries > 2 ** 18 ? PLAIN : DICTIONARY);
    if (entries < 4 || entries === 257) await expectReadBack(file, series);
    else expectSame(readByParquetWasm(file), series);
  }
});

test('each kind of values gets the encoding that suits it', () => {
  const ids = times(1500, () => bits(64).toString(36));
  const choices: [ScalarType, (row: number) => Value, number][] = [
    [STRING, () => pick(['GET', 'PUT']), DICTIONARY],
    [STRING, (row) => ids[row % ids.length], DICTIONARY],
    [STRING, (row) => ids[row >> 3], DICTIONARY],
    [STRING, (row) => `request ${row}`, LENGTH_DELTAS],
    [INT64, (row) => row * 1000 + below(10), DELTAS],
    [INT64, () => pick([1, 1e6, 1e12]), DICTIONARY],
    [INT64, () => BigInt.asIntN(64, bits(64)), PLAIN],
    [INT64, () => (below(2) ? 0 : bits(50)), PLAIN],
    [DOUBLE, () => below(100) / 10, DICTIONARY],
    [DOUBLE, (row) => row / 7, PLAIN],
  ];
  const { chunks } = writtenFile(choices.map(([type, make]) => [type, times(6000, make)]));
  expect(chunks.map(encodingOf)).toEqual(choices.map(([, , encoding]) => encoding));
});

test('nested values read back at every width of level, with the size of their vectors', async () => {
  const nested = (depth: number): [ColumnType, () => Value] => {
    if (depth === 0) return pick(SCALARS);
    const [type, make] = nested(depth - 1);
    const orNull = () => (below(8 + depth) ? make() : null);
    const some = (item: (at: number) => Value) => times(depth > 4 ? pick([1, 1, 1, 1, 1, 1, 0, 2]) : below(4), item);
    return pick<[ColumnType, () => Value]>([
      [listOf(type), () => some(orNull)],
      [{ kind: 'map', key: INT32, value: type }, () => some((key) => [key, orNull()])],
      [{ kind: 'struct', fields: [{ name: 'a', type }] }, () => [orNull()]],
    ]);
  };
  const series = [1, 1, 2, 2, 3, 4, 6, 10, 20].map(nested).flatMap(([type, make]): Series[] => [
    [type, times(200, () => (below(9) ? make() : null))],
    [type, times(200, () => null)],
  ]);
  const file = writtenFile(series);
  await expectReadBack(file, series);
  expect(file.decodedSize).toBe(file.root.children.reduce((sum, vector) => sum + vector.size(200), 0));
});

function pageSlots({ bytes, chunks: [{ start, size }] }: WrittenFile) {
  const reader = { view: new DataView(new Uint8Array(bytes).buffer), offset: start };
  const slots: number[] = [];
  while (reader.offset < start + size) {
    const header = deserializeTCompactProtocol(reader);
    slots.push(header.field_5.field_1);
    reader.offset += header.field_3;
  }
  return slots;
}

test('a large chunk is cut into pages that start with a row', async () => {
  const padding = 'x'.repeat(1000);
  const lists = times(500, (row) => times(7, (at) => (at === 3 ? null : `${row} ${at} ${padding}`)));
  const series: Series[] = [[listOf(STRING), lists]];
  const file = writtenFile(series);
  expect(pageSlots(file).map((count) => count % 7)).toEqual([0, 0, 0]);
  await expectReadBack(file, series);
});

test('no page is left without a value, and the bounds cover every page', async () => {
  // Five pages of 100 rows are due, of which the second and the fourth have values.
  const values = times(500, (row) => (Math.floor(row / 100) % 2 ? `${row}`.padEnd(22_000) : null));
  const series: Series[] = [[STRING, values]];
  const file = writtenFile(series);
  expect(pageSlots(file)).toEqual([200, 300]);
  const [{ min, max }] = file.chunks;
  expect([min, max].map((bound) => Buffer.from(bound!).toString('utf8', 0, 3))).toEqual(['100', '399']);
  await expectReadBack(file, series);
});

test('strings too long for a dictionary are written plain', () => {
  const series: Series[] = [[STRING, times(10, (row) => `${row % 5}`.repeat(1e6))]];
  const file = writtenFile(series, { dictionary: true });
  expect(encodingOf(file.chunks[0])).toBe(PLAIN);
  expectSame(readByParquetWasm(file), series);
});

test.each([FLOAT, DOUBLE])('a $kind chunk has no bounds with NaN, and a bound of zero takes in both zeros', (type) => {
  const lists = [
    [NaN, 1],
    [1, NaN],
    [0, 0],
    [-0, -0],
    [Infinity, -Infinity],
  ];
  for (const dictionary of [true, false]) {
    const { chunks } = writtenFile(
      lists.map((values) => [type, values]),
      { dictionary },
    );
    expect(chunks.map((chunk) => chunkBounds(chunk, type)).map(({ min, max }) => [min, max])).toEqual([
      [undefined, undefined],
      [undefined, undefined],
      [-0, 0],
      [-0, 0],
      [-Infinity, Infinity],
    ]);
  }
});

test.each([
  ['a'.repeat(64), 'a'.repeat(64), 'a'.repeat(64)],
  ['a'.repeat(65), 'a'.repeat(64), `${'a'.repeat(63)}b`],
  [`${'a'.repeat(62)}😀`, 'a'.repeat(62), `${'a'.repeat(61)}b`],
  ['\ud7ff'.repeat(30), '\ud7ff'.repeat(21), `${'\ud7ff'.repeat(20)}\ue000`],
  ['\ufeff'.repeat(30), '\ufeff'.repeat(21), `${'\ufeff'.repeat(20)}\uff00`],
  [`a${'\u{10ffff}'.repeat(20)}`, `a${'\u{10ffff}'.repeat(15)}`, 'b'],
  ['\u{10ffff}'.repeat(20), '\u{10ffff}'.repeat(16), '\u{10ffff}'.repeat(20)],
  [Uint8Array.of(7, ...times(70, () => 255)), Uint8Array.of(7, ...times(63, () => 255)), Uint8Array.of(8)],
  [new Uint8Array(70).fill(255), new Uint8Array(64).fill(255), new Uint8Array(70).fill(255)],
])('long bounds are cut and still enclose their value (%#)', (value, min, max) => {
  const [chunk] = writtenFile([[typeof value === 'string' ? STRING : BINARY, [value]]]).chunks;
  const hex = (bytes: any) => Buffer.from(bytes).toString('hex');
  expect([chunk.min, chunk.max].map(hex)).toEqual([min, max].map(hex));
  expect(chunk.metadata.field_12).toMatchObject({ field_7: hex(max) === hex(value), field_8: hex(min) === hex(value) });
});

test('encoding leaves nothing behind in the kernel', () => {
  const { root, columns } = writtenFile(scalarSeries(530));
  const encode = rowGroupEncoder(columns, { compression: 'none', dictionary: 'auto' });
  const { allocate, release, leafBytes } = threadKernel();
  // Blocks this large come from the end of the heap, which a leak would move.
  const heapEnds = times(10, () => {
    encode(root.children, 530);
    const block = allocate(8 << 20);
    release(block);
    return block;
  });
  expect(new Set(heapEnds.slice(1)).size).toBe(1);
  expect(leafBytes()).toBe(0);
});

test('zstd takes pages of any size, one after another', () => {
  const noise = (length: number) => new Uint8Array(createHash('shake128', { outputLength: length }).digest());
  const series = [100, 3_700_000, 5_000_000, 300].map((length): Series => [BINARY, [noise(length)]]);
  const read = readByParquetWasm(writtenFile(series, { compression: 'zstd' }));
  expect(series.map(([, [value]], at) => Buffer.compare(value as any, read[at][0] as any))).toEqual([0, 0, 0, 0]);
});

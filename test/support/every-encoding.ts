import { fromJson } from '@bufbuild/protobuf';
import { seeded } from '../../bench/support/random';
import type { TableConfig } from '../../lib/config/table-config';
import { folderStore } from '../../lib/storage/folder-store';
import { defineProto, delimited } from './proto';
import { ingestBytes, newTable } from './tables';

/* A table with a column for each type and each pattern of values that leads to another encoding, and the same in a list. */

const random = seeded(3);
const bits = (count: number) => BigInt.asUintN(count, BigInt(`0x${random.hex(16)}`));
const base64 = (hex: string) => Buffer.from(hex, 'hex').toString('base64');
const instant = (micros: number) =>
  new Date(Math.floor(micros / 1000)).toISOString().replace('Z', `${`${(micros % 999) + 1}`.padStart(3, '0')}Z`);
const day = (days: number) => new Date(days * 86_400_000).toISOString().slice(0, 10);

interface Type {
  proto: string;
  /** A few values, the least and the greatest among them. */
  few: unknown[];
  /** Values that never repeat, and lie close together or far apart. */
  close(n: number): unknown;
  far(): unknown;
  /** A value as SQL, for the types that may have bloom filters. */
  literal?(value: any): string;
}

/** Values are spelled as ProtoJSON, except that a date is text. */
export const TYPES: Record<string, Type> = {
  int32: {
    proto: 'sint32',
    few: [-(2 ** 31), -1, 0, 2 ** 31 - 1],
    // Passes from the greatest value to the least, where a delta overflows.
    close: (n) => (2 ** 31 - 2000 + 5 * n) | 0,
    far: () => Number(bits(32)) | 0,
    literal: String,
  },
  int64: {
    proto: 'int64',
    few: [`${-(2n ** 63n)}`, '0', '9007199254740993', `${2n ** 63n - 1n}`],
    close: (n) => `${BigInt.asIntN(64, 2n ** 63n + BigInt(n - 300) * 2n ** 35n + bits(34))}`,
    far: () => `${BigInt.asIntN(64, bits(64))}`,
    literal: String,
  },
  uint64: {
    proto: 'uint64',
    few: ['0', '128', `${2n ** 63n}`, `${2n ** 64n - 1n}`],
    close: (n) => `${2n ** 63n + BigInt(n - 300)}`,
    far: () => `${bits(64)}`,
    literal: (value) => `cast('${value}' as decimal(20, 0))`,
  },
  float: {
    proto: 'float',
    few: [-1.5, 0, 'Infinity'],
    close: (n) => n / 4,
    far: () => Math.fround(random.next() - 0.5),
  },
  double: {
    proto: 'double',
    few: ['-Infinity', 0, 0.1, 'NaN'],
    close: (n) => -n / 10 - 1,
    far: () => random.next() * 1e300,
  },
  bool: { proto: 'bool', few: [true], close: (n) => n % 400 < 200, far: () => random.below(2) === 0 },
  string: {
    proto: 'string',
    // The last two are in the other order in UTF-16.
    few: ['', 'a', '\uffee', '\u{1f600}'],
    // Longer than a bound may be, and cut inside a character.
    close: (n) => `x${'é'.repeat(40)}${n}`,
    far: () => random.hex(8 + random.below(40)),
    literal: (value) => `'${value}'`,
  },
  bytes: {
    proto: 'bytes',
    few: ['', '00', '7f', '80', 'ff'.repeat(70)].map(base64),
    close: (n) => base64(`${'80'.repeat(60)}${'ff'.repeat(8)}${`${n}`.padStart(6, '0')}`),
    far: () => base64(random.hex(32)),
    literal: (value) => `X'${Buffer.from(value, 'base64').toString('hex')}'`,
  },
  time: {
    proto: 'google.protobuf.Timestamp',
    few: ['1900-01-01T00:00:00.000001Z', '1969-12-31T23:59:59.999999Z', '2200-01-01T00:00:00.000001Z'],
    close: (n) => instant(1.7e15 + 2000 * n),
    far: () => instant(Number(bits(52))),
    literal: (value) => `timestamp '${value}'`,
  },
  date: {
    proto: 'google.type.Date',
    few: ['1600-01-01', '1969-12-31', '9999-12-31'],
    close: (n) => day(n - 300),
    far: () => day(random.below(2_900_000)),
    literal: (value) => `date '${value}'`,
  },
};

const PATTERNS = ['few', 'close', 'far', 'none'] as const;
export const FIELDS = Object.entries(TYPES).flatMap(([name, type]) =>
  PATTERNS.map((pattern) => ({ name: `${name}_${pattern}`, type, pattern })),
);
const LOOKUPS = FIELDS.filter(({ type }) => type.literal);
export const LOOKUP_BY = LOOKUPS.flatMap(({ name }) => [name, `cells.${name}`]);

function cell(n: number): Record<string, any> {
  const present = FIELDS.filter(({ pattern }) => pattern !== 'none' && random.below(8) > 0);
  return Object.fromEntries(
    present.map(({ name, type, pattern }) => [
      name,
      pattern === 'few' ? random.pick(type.few) : (type as any)[pattern](n),
    ]),
  );
}

let cells = 0;
export const ROWS: Record<string, any>[] = Array.from({ length: 700 }, (_, id) => ({
  id,
  cells: Array.from({ length: random.below(3) }, () => cell(cells++)),
  ...cell(id),
}));

/** For each field that may have a bloom filter, a value as SQL, and the ids of the rows that hold it. */
export const LOOKUP_CASES = LOOKUPS.filter(({ pattern }) => pattern !== 'none').map(({ name, type }) => {
  const value = random.pick(ROWS.filter((row) => name in row))[name];
  return { name, literal: type.literal!(value), ids: ROWS.filter((row) => row[name] === value).map(({ id }) => id) };
});

/** Writes `ROWS` as one file. */
export async function writeEveryEncoding(folder: string, config: Partial<TableConfig> = {}) {
  const fields = FIELDS.map(({ name, type }, at) => `optional ${type.proto} ${name} = ${at + 3};`).join(' ');
  const { definition, message } = defineProto(
    `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
     message Cell { ${fields} }
     message Row { int32 id = 1; repeated Cell cells = 2; ${fields} }`,
    { message: 'Row', ...config },
  );
  const withDates = JSON.parse(JSON.stringify(ROWS), (key, value) => {
    if (!key.startsWith('date_')) return value;
    const [year, month, day] = value.split('-').map(Number);
    return { year, month, day };
  });
  const records = withDates.map((row: any) => fromJson(message, row));
  await ingestBytes(newTable(folderStore(folder)), definition, delimited(message, records));
}

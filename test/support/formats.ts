import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TableConfig } from '../../lib';
import { pythonWith } from './python';

const fixture = (name: string) => join(__dirname, '../fixtures/formats', name);

export const thriftTable = (message: string, protocol = 'binary', framing = 'none') =>
  ({ schema: fixture('records.thrift'), message, input: `thrift-${protocol}`, framing }) as TableConfig;
export const avroTable = (name: string): TableConfig => ({ schema: fixture(`${name}.avsc`) });
export const protoPeople: TableConfig = { schema: fixture('person.proto') };

/** Has the Python libraries write their files into a folder, and gives a reader of them. */
export function writtenByPython(folder: string) {
  execFileSync(pythonWith('readers', join(__dirname, '../readers/requirements.txt')), [
    join(__dirname, 'write-formats.py'),
    folder,
  ]);
  return (name: string) => readFileSync(join(folder, name));
}

/* What those files hold, as a query returns it. */

export const PEOPLE = [
  { name: 'Ana', id: 1, phone: [] },
  {
    name: 'Felix',
    id: 2,
    phone: [
      { number: '555-0101', type: 'WORK' },
      { number: '555-0102', type: 'MOBILE' },
    ],
  },
  { name: 'Zoë', id: -3, phone: [{ number: '555-0103', type: 'HOME' }] },
];

export const THRIFT_EVERYTHING = [
  {
    flag: false,
    tiny: -128,
    small: -32768,
    medium: 2147483647,
    large: '-9223372036854775808',
    real: -0.1,
    text: '\u{1f600} and more than twelve',
    blob: 'AP8=',
    kind: '77',
    numbers: Array.from({ length: 16 }, (_, index) => index),
    flags: { k: [true, false] },
    by_phone: [{ key: { number: '555-0103', type: 'HOME' }, value: 1.5 }],
    choice: { time: '9007199254740993' },
    retries: 0,
    tags: [],
    nothing: true,
    node: { n: 1, next: { n: 2 } },
    by_kind: { WORK: '-5' },
  },
  { flag: true, kind: 'HOME', retries: 3, tags: ['a', 'b'] },
];

const AVRO_COMMON = {
  flag: true,
  ratio: 0.5,
  real: 'Infinity',
  blob: 'AP8=',
  code: 'b2s=',
  kind: 'B',
  day: '0001-01-01',
  millis: '1969-12-31T23:59:59.999Z',
  price: '-1234567890123456789012345.67',
  cents: '-0.05',
  region: 'north',
};
export const AVRO_EVERYTHING = [
  {
    ...AVRO_COMMON,
    large: '-9223372036854775808',
    text: 'é',
    micros: '9999-12-31T23:59:59.999999Z',
    choice: { Node: { n: 1, next: { n: 2 } } },
    lists: { a: [1, null] },
  },
  { ...AVRO_COMMON, large: '9007199254740993', choice: { string: 'word' }, lists: {} },
];

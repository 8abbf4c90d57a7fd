/* The kinds of leaf, each with its awkward values in ascending order, as ProtoJSON writes them. */

export interface ScalarKind {
  readonly proto: string;
  readonly sql: string;
  readonly family: 'integer' | 'real' | 'text' | 'time' | 'boolean' | 'bytes';
  readonly values: readonly any[];
  /** What a field without presence reads as. A message type has none. */
  readonly zero?: any;
}

const TIMES = [
  '0001-01-01T00:00:00Z',
  '1582-10-10T12:00:00Z',
  '1969-12-31T23:59:59.999999Z',
  '1970-01-01T00:00:00Z',
  '2024-02-29T23:30:00Z',
  '2024-12-29T23:59:59.999999Z',
  '2024-12-30T00:00:00Z',
  '2024-12-31T23:59:59.999500Z',
  '2025-01-01T00:00:00Z',
  '2025-01-01T00:00:00.000001Z',
  '2025-01-01T05:29:00Z',
  '2025-03-30T01:30:00Z',
  '2025-04-01T00:00:00Z',
  '9999-12-31T23:59:59.999999Z',
];
const DAYS = [...new Set(TIMES.map((time) => time.slice(0, 10)))];
const LONG = 'm'.repeat(300);
const TEXTS = ['', ' ', '1', '10', 'A', 'a', 'a\0b', 'a%', 'a/b=c', 'ab', "b'", `${LONG}a`, `${LONG}z`, '\x7f'];
const NON_ASCII = ['É', 'é', 'ÿ', 'п', 'привет мир', '\ud7ff', '\uffff', '😀', '\u{10ffff}'];

const integers = (proto: string, sql: string, values: string): ScalarKind => ({
  proto,
  sql,
  family: 'integer',
  values: values.split(' '),
  zero: '0',
});
const reals = (proto: string, values: readonly number[]): ScalarKind => ({
  proto,
  sql: proto.toUpperCase(),
  family: 'real',
  values: ['-Infinity', -1.5, -0, 0, ...values, 'Infinity', 'NaN'],
  zero: 0,
});

export const SCALARS = {
  int32: integers('sint32', 'INTEGER', '-2147483648 -1 0 1 2 3 10 16777217 2147483647'),
  uint32: integers('uint32', 'BIGINT', '0 1 2 10 2147483648 4294967295'),
  int64: integers(
    'int64',
    'BIGINT',
    '-9223372036854775808 -1 0 1 2 9007199254740992 9007199254740993 9223372036854775807',
  ),
  uint64: integers('uint64', 'DECIMAL(20, 0)', '0 1 2 9007199254740993 9223372036854775808 18446744073709551615'),
  millis: integers('int64', 'BIGINT', TIMES.map(Date.parse).join(' ')),
  float: reals('float', [0.1, 1, 1.5, 16777216, 3e38]),
  double: reals('double', [5e-324, 0.1, 1, 2, 9007199254740992, 1e300]),
  string: { proto: 'string', sql: 'VARCHAR', family: 'text', values: [...TEXTS, ...NON_ASCII], zero: '' },
  word: { proto: 'string', sql: 'VARCHAR', family: 'text', values: ['', 'A', 'a', 'a/b=c', 'null', 'é'], zero: '' },
  enum: { proto: 'Kind', sql: 'VARCHAR', family: 'text', values: ['BLUE', 'NONE', 'RED'], zero: 'NONE' },
  bool: { proto: 'bool', sql: 'BOOLEAN', family: 'boolean', values: [false, true], zero: false },
  bytes: { proto: 'bytes', sql: 'BLOB', family: 'bytes', values: ['', 'AA==', 'YQ==', '//4='], zero: '' },
  timestamp: { proto: 'google.protobuf.Timestamp', sql: 'TIMESTAMPTZ', family: 'time', values: TIMES },
  date: { proto: 'google.type.Date', sql: 'DATE', family: 'time', values: DAYS },
} satisfies Record<string, ScalarKind>;

export type ScalarName = keyof typeof SCALARS;

export const kindOf = (name: ScalarName): ScalarKind => SCALARS[name];

export const quote = (text: string) => `'${text.replaceAll("'", "''").replaceAll('\0', "' || chr(0) || '")}'`;

/** A constant of exactly the kind's type. */
export function typedLiteral(name: ScalarName, value: any) {
  if (name === 'bytes') return `from_base64('${value}')`;
  return `(${quote(Object.is(value, -0) ? '-0.0' : String(value))})::${SCALARS[name].sql}`;
}

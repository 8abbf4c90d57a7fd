import fc from 'fast-check';

const proto = (kinds: string, inner: string, row: string) => `
  syntax = "proto3";
  import "google/protobuf/timestamp.proto";
  enum Kind { ${kinds} }
  message Inner { optional sint64 n = 1; ${inner} }
  message Row {
    int32 id = 1; optional string part = 2; google.protobuf.Timestamp time = 3; optional double real = 4; Kind kind = 5;
    Inner one = 6; repeated Inner many = 7; map<string, uint64> table = 8; ${row}
  }`;
export const BEFORE = proto('NONE = 0; OLD = 1;', '', 'optional string label = 9;');
export const AFTER = proto(
  'NONE = 0; NEW = 1; ADDED = 2;',
  'int32 z = 2;',
  'optional string text = 9; uint64 late = 10;',
);

const TEXTS = ['', 'a', 'ab', "b'", '\uffff', '😀', `${'m'.repeat(300)}a`, `${'m'.repeat(300)}z`];
const PARTS = ['', 'a', 'a/b=c', '😀'];
const TIMES = [
  '0001-01-01T00:00:00Z',
  '1969-12-31T23:59:59.999999Z',
  '1970-01-01T00:00:00Z',
  '1970-01-01T00:00:00.000001Z',
  '9999-12-31T23:59:59.999999Z',
];
const SIGNED = ['-9223372036854775808', '-1', '0', '9007199254740992', '9007199254740993'];
const UNSIGNED = ['0', '1', '9223372036854775809', '18446744073709551615'];
const REALS = ['-Infinity', -1.5, 0, 5e-324, 2, 'Infinity', 'NaN'];

/** Each field's possible values, and its values in a printed row: one, or a list's. */
const inOrder = (values: readonly any[]) => values.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
export const FIELDS: Record<string, { ascending: readonly any[]; of(row: any): any[] }> = {
  part: { ascending: inOrder(PARTS), of: (row) => [row.part] },
  text: { ascending: inOrder(TEXTS), of: (row) => [row.text] },
  time: { ascending: TIMES, of: (row) => [row.time] },
  real: { ascending: REALS, of: (row) => [row.real] },
  kind: { ascending: ['ADDED', 'NEW', 'NONE'], of: (row) => [row.kind] },
  late: { ascending: UNSIGNED, of: (row) => [row.late] },
  'one.n': { ascending: SIGNED, of: (row) => [row.one?.n] },
  'one.z': { ascending: [-1, 0, 1], of: (row) => [row.one?.z] },
  'many.n': { ascending: SIGNED, of: (row) => row.many.map(({ n }: any) => n) },
  'many.z': { ascending: [-1, 0, 1], of: (row) => row.many.map(({ z }: any) => z) },
  '"table"[\'a\']': { ascending: UNSIGNED, of: (row) => [row.table.a] },
};
export const SORTABLE = Object.keys(FIELDS).slice(0, 8);

export const oneOf = (values: readonly any[]) => fc.constantFrom(...values);
export const records = (current: boolean) => {
  const some = (model: Record<string, fc.Arbitrary<any>>) => fc.record(model, { requiredKeys: [] });
  const inner = some({ n: oneOf(SIGNED), ...(current && { z: oneOf([-1, 0, 1]) }) });
  const row = some({
    part: oneOf(PARTS),
    time: oneOf(TIMES),
    real: oneOf(REALS),
    kind: oneOf([0, 1, 2]),
    one: inner,
    many: fc.array(inner, { maxLength: 2 }),
    table: fc.dictionary(oneOf(['a', 'b']), oneOf(UNSIGNED), { maxKeys: 2 }),
    ...(current ? { text: oneOf(TEXTS), late: oneOf(UNSIGNED) } : { label: oneOf(TEXTS) }),
  });
  return fc.array(fc.array(row, { minLength: 1, maxLength: 4 }), { minLength: 3, maxLength: 4 });
};

/** A filter's text, and SQL's answer for a row: 1 is true, 0 is false and a half is unknown. */
interface Filter {
  sql: string;
  on(row: any): number;
}

const comparison = oneOf(Object.keys(FIELDS)).chain((name) => {
  const { ascending, of } = FIELDS[name];
  const rank = fc.nat(ascending.length - 1);
  const operators = ['=', '<>', '<', '<=', '>', '>=', 'IN', 'NOT IN', 'BETWEEN', 'IS NULL', 'IS NOT NULL'];
  const likes = name === 'text' || name === 'part' ? ['LIKE', 'NOT LIKE'] : [];
  return fc.tuple(oneOf([...operators, ...likes]), rank, rank).map(([operator, a, b]): Filter => {
    const literal = (index: number, suffix = '') => `'${`${ascending[index]}`.replaceAll("'", "''")}${suffix}'`;
    const starts = (x: number) => ascending[x].startsWith(ascending[a]);
    const forms: Record<string, [string, (x: number) => boolean]> = {
      '=': [literal(a), (x) => x === a],
      '<>': [literal(a), (x) => x !== a],
      '<': [literal(a), (x) => x < a],
      '<=': [literal(a), (x) => x <= a],
      '>': [literal(a), (x) => x > a],
      '>=': [literal(a), (x) => x >= a],
      IN: [`(${literal(a)}, ${literal(b)})`, (x) => x === a || x === b],
      'NOT IN': [`(${literal(a)}, ${literal(b)})`, (x) => x !== a && x !== b],
      BETWEEN: [`${literal(a)} AND ${literal(b)}`, (x) => x >= a && x <= b],
      LIKE: [literal(a, '%'), starts],
      'NOT LIKE': [literal(a, '%'), (x) => !starts(x)],
    };
    const [operand, holds] = forms[operator] ?? [''];
    const answer = (value: any) => {
      if (!holds) return Number((value === undefined) === (operator === 'IS NULL'));
      return value === undefined ? 0.5 : Number(holds(ascending.indexOf(value)));
    };
    return { sql: `${name} ${operator} ${operand}`, on: (row) => Math.max(0, ...of(row).map(answer)) };
  });
});

export const filters = (depth: number): fc.Arbitrary<Filter> => {
  if (depth === 0) return comparison;
  const part = filters(depth - 1);
  const join = (word: string, pick: typeof Math.min) =>
    fc
      .tuple(part, part)
      .map(([a, b]) => ({ sql: `(${a.sql} ${word} ${b.sql})`, on: (row: any) => pick(a.on(row), b.on(row)) }));
  const not = part.map(({ sql, on }) => ({ sql: `NOT ${sql}`, on: (row: any) => 1 - on(row) }));
  return fc.oneof(comparison, not, join('AND', Math.min), join('OR', Math.max));
};

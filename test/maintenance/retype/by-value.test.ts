import { Type } from 'avsc';
import { type Random, seeded } from '../../../bench/support/random';
import { migrated, objects, shapeOf, stored } from './rows';

const record = (name: string, fields: any[]) => ({ type: 'record', name, fields });
const avro = (schema: unknown, config = {}) => shapeOf('a.avsc', JSON.stringify(schema), config);
const typeOf = (schema: any) => Type.forSchema(schema, { wrapUnions: true });

const PROMOTIONS = [
  ...['int', 'long', 'float', 'double'].map((to) => ['int', to]),
  ['long', 'double'],
  ['float', 'double'],
  ['string', 'bytes'],
  [
    ['int', 'string'],
    ['null', 'bytes', 'long'],
  ],
  [['int', 'long'], 'long'],
  ['string', ['boolean', 'string']],
  [
    ['null', 'int'],
    ['string', 'null', 'double'],
  ],
];

/** A writer's type and a reader's. */
function typePair(random: Random, names: { count: number }, depth: number): any[] {
  const roll = depth > 2 ? 9 : random.below(8);
  if (roll > 3) return random.pick(PROMOTIONS);
  if (roll === 0) return typePair(random, names, depth + 1).map((items) => ({ type: 'array', items }));
  if (roll === 1) return typePair(random, names, depth + 1).map((values) => ({ type: 'map', values }));
  const [before, after] = recordPair(random, names, depth + 1);
  return [before, roll === 2 ? after : ['null', 'int', after]];
}

function recordPair(random: Random, names: { count: number }, depth: number) {
  const name = `R${names.count++}`;
  const pairs = Array.from({ length: random.below(3) + Number(depth === 0) }, () => typePair(random, names, depth));
  const before = pairs.map(([type], at) => ({ name: `f${at}`, type }));
  const after = pairs.map(([, type], at) => ({ name: `${random.pick(['f', 'g'])}${at}`, aliases: [`f${at}`], type }));
  const added = { name: 'added', type: { type: 'array', items: 'int' }, default: [4] };
  const aliased = after.map((field) => (field.name[0] === 'f' ? { ...field, aliases: [] } : field));
  return [record(name, before), record(name, [added, ...aliased.reverse()])];
}

function randomValue(type: any, random: Random): unknown {
  const some = () =>
    Array.from({ length: random.below(3) }, () => randomValue(type.itemsType ?? type.valuesType, random));
  if (type.types) {
    const branch: any = random.pick(type.types);
    return branch.typeName === 'null' ? null : branch.wrap(randomValue(branch, random));
  }
  if (type.fields) return Object.fromEntries(type.fields.map((f: any) => [f.name, randomValue(f.type, random)]));
  if (type.itemsType) return some();
  if (type.valuesType) return Object.fromEntries(some().map((item, at) => [`k${at}`, item]));
  if (type.typeName === 'string') return `é${random.words(1)}`;
  const number = random.below(2 ** 32) - 2 ** 31;
  return type.typeName === 'int' ? number : type.typeName === 'long' ? number * 1000 : number / 7;
}

function expectResolved(before: unknown, after: unknown, values: unknown[], configs = [{}, {}]) {
  const [writer, reader] = [typeOf(before), typeOf(after)];
  const resolver = reader.createResolver(writer);
  const records = values.map((value) => writer.toBuffer(value));
  const resolved = records.map((bytes) => reader.toBuffer(reader.fromBuffer(bytes, resolver)));
  const shape = avro(after, configs[1]);
  const rows = migrated(stored(avro(before, configs[0]), records, 'avro'), shape);
  expect(objects(rows)).toEqual(objects(stored(shape, resolved, 'avro')));
}

test('Avro rows resolve as avsc resolves their records', () => {
  for (let seed = 0; seed < 60; seed++) {
    const random = seeded(seed);
    const [before, after] = recordPair(random, { count: 0 }, 0);
    const writer = typeOf(before);
    expectResolved(
      before,
      after,
      Array.from({ length: 8 }, () => randomValue(writer, random)),
    );
  }
});

test.each([
  [1, 3],
  [3, 1],
  [2, 2],
])('a recursive Avro record resolves past the depth, from %i to %i', (from, to) => {
  const node = (size: string, more: any[]) =>
    record('Node', [...more, { name: 'size', type: size }, { name: 'next', type: ['null', 'Node'] }]);
  const chain = (length: number): any => ({ size: length, next: length ? { Node: chain(length - 1) } : null });
  const after = node('double', [{ name: 'tag', type: 'string', default: 'x' }]);
  expectResolved(node('float', []), after, [chain(0), chain(5)], [{ recursionDepth: from }, { recursionDepth: to }]);
});

test('Avro times keep their instant, and what cannot be read is refused', () => {
  const one = (type: unknown) => record('Row', [{ name: 'v', type }]);
  const change = (before: any, value: unknown, after: unknown) => {
    const rows = stored(avro(one(before)), [typeOf(one(before)).toBuffer({ v: value })], 'avro');
    return objects(migrated(rows, avro(one(after))))[0].v;
  };
  const time = (unit: string) => ({ type: 'long', logicalType: `timestamp-${unit}` });
  expect(change('long', 5, time('millis'))).toBe(5000n);
  expect(change(time('millis'), 5, 'long')).toBe(5n);
  expect(change(time('millis'), 5, ['null', time('micros')])).toBe(5000n);
  expect(() => change('bytes', Buffer.of(255), 'string')).toThrow(/in\/a.bin.*in v: the bytes are not UTF-8/);
  expect(() => change(['null', 'int'], null, 'long')).toThrow('in v: it is null');
  expect(() => change('long', 1, 'int')).toThrow('no migration makes this change');
});

const thrift = (text: string, config = {}) => shapeOf('a.thrift', text, { message: 'Row', ...config });
const bytes = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test('Thrift integers, enums and strings convert at any depth, also in a row with a kept record', () => {
  const before = thrift('enum E { A = 1 } struct Row { 1: list<i16> a; 2: map<E, string> b; 3: i32 c }');
  const after = thrift('enum E { B = 2 } struct Row { 1: list<i64> a; 2: map<i32, binary> b; 3: E c; 4: i8 d }');
  const known = '0f0001 06 00000001 fffe  0d0002 080b 00000001 00000001 00000001 78  080003 00000002';
  const rows = stored(before, [bytes(`${known} 00`), bytes(`${known} 030004 07 00`)], 'thrift-binary');
  const expected = { a: [-2n], b: [[1, '78']], c: 'B', _raw: null };
  expect(objects(migrated(rows, after))).toEqual([
    { ...expected, d: null },
    { ...expected, d: 7 },
  ]);
});

test('a single Thrift value becomes a list, and a list that was kept in _raw is recovered', () => {
  const before = thrift('struct P { 1: i8 x } struct Row { 1: i32 n; 2: P p }');
  const after = thrift('struct P { 1: i8 x } struct Row { 1: list<i64> n; 2: set<P> p }');
  const records = ['080001 00000005 0c0002 030001 07 00 00', '00', '0f0001 08 00000002 00000008 00000009 00'];
  expect(objects(migrated(stored(before, records.map(bytes), 'thrift-binary'), after))).toEqual([
    { n: [5n], p: [{ x: 7 }], _raw: null },
    { n: null, p: null, _raw: null },
    { n: [8n, 9n], p: null, _raw: null },
  ]);
});

test('Thrift fields that are widened one at a time each recover their values', () => {
  const at = (a: string, b: string) => thrift(`struct Row { 1: ${a} a; 2: ${b} b }`);
  const wide = '0a0002 000000012a05f200 00';
  const records = [`0a0001 000000012a05f201 ${wide}`, `080001 00000004 ${wide}`].map(bytes);
  const first = migrated(stored(at('i32', 'i32'), records, 'thrift-binary'), at('list<i64>', 'i32'));
  expect(objects(first)).toMatchObject([
    { a: [5000000001n], b: null },
    { a: [4n], b: null },
  ]);
  expect(objects(migrated(first, at('list<i64>', 'i64')))).toEqual([
    { a: [5000000001n], b: 5000000000n, _raw: null },
    { a: [4n], b: 5000000000n, _raw: null },
  ]);
});

test('a narrower Thrift integer takes the values that fit, and refuses the others', () => {
  const [before, after] = [thrift('struct Row { 1: i32 n }'), thrift('struct Row { 1: i8 n; 2: i8 d }')];
  const narrow = (text: string) => objects(migrated(stored(before, [bytes(text)], 'thrift-binary'), after));
  expect(narrow('080001 00000005 030002 07 00')).toMatchObject([{ n: 5, d: 7 }]);
  expect(() => narrow('080001 00000100 00')).toThrow('in n: 256 does not fit in 8 bits');
});

test('a recursive Thrift struct keeps its values through changes of depth', () => {
  const at = (recursionDepth: number) =>
    thrift('struct Row { 1: i32 n; 2: Row next; 3: list<bool> on }', { recursionDepth });
  // Compact protocol: four levels with n = 1 to 4, of which the innermost has a list.
  const records = [bytes('1502 1c 1504 1c 1506 1c 1508 29 21 0102 00 00 00 00')];
  const shallow = migrated(stored(at(2), records, 'thrift-compact'), at(1));
  expect(objects(migrated(shallow, at(4)))).toEqual(objects(stored(at(4), records, 'thrift-compact')));
});

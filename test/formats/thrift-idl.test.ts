import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineTable } from '../../lib/config/define-table';
import { compileThrift } from '../../lib/formats/thrift/compile-schema';
import { parseIdl } from '../../lib/formats/thrift/idl/parse';
import { ConfigError } from '../../lib/schema/errors';
import { shapeHash } from '../../lib/schema/evolve';
import { jsonLines, ROOT, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';
import { randomIdl, seeded } from '../support/thrift-idl';

const scratch = scratchFolders();
const MAPPING = { enums: 'name', timestamps: 'micros', recursionDepth: 3 } as const;

function compile(text: string | Uint8Array, others = {}) {
  const notes: string[] = [];
  const schema = join(scratch({ 'a.thrift': text, ...others }), 'a.thrift');
  const onNote = (note: string) => notes.push(note);
  return { notes, ...compileThrift({ schema, message: 'Row', importPaths: [], onNote, ...MAPPING }) };
}

test('comments between any two tokens change nothing', () => {
  for (let seed = 0; seed < 50; seed++) {
    const { text, tokens } = randomIdl(seed);
    const { fields } = compile(text);
    expect(fields).toHaveLength(6);
    expect(fields).toEqual(compile(tokens.join(' ')).fields);
  }
});

test('a damaged file compiles, or is refused with its place', () => {
  const schema = join(scratch(), 'a.thrift');
  const rounds = Number(process.env.THRIFT_FILES ?? 300);
  let refused = 0;
  for (let seed = 0; seed < rounds; seed++) {
    const { below, pick } = seeded(seed);
    const { tokens } = randomIdl(seed);
    const stray = pick([pick(tokens), pick(tokens), pick(['"', '/*', '\\', '-', '\0', '😀', '1e999', '__proto__'])]);
    tokens.splice(below(tokens.length), below(3), ...pick([[], [stray]]));
    writeFileSync(schema, tokens.join(pick([' ', '\n'])));
    try {
      compileThrift({ schema, message: 'Row', importPaths: [], ...MAPPING });
    } catch (error) {
      expect(error).toBeInstanceOf(ConfigError);
      expect((error as Error).message).toMatch(/a\.thrift:\d+: |no struct/);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(rounds / 2);
});

test.each([
  ['struct A {\r\n  1: i32 }', 'a:2: expected a field\'s name, but found "}" (column 10).'],
  ['/* a\n b */ struct A { 1: i32 list }', /a:2: .*reserved word "list" \(column 25\)/],
  ['struct A { 1: i32 a', /expected "}", but found the end of the file/],
  ['struct A { 1: i32 a }\n /* open', 'a:2: a comment has no closing */ (column 2).'],
  ['const string A = "a\nconst string B = "b"', /A string on line 1 may lack its closing quote/],
  ['const string A = “a”', /"“" \(U\+201C\).*column 18/],
  [`typedef ${'list<'.repeat(100_000)}`, /deeper than 200/],
  [`const i32 A = ${'[{'.repeat(100_000)}`, /deeper than 200/],
  [`struct A { ${'i32 a xsd_attrs {'.repeat(10_000)}`, /deeper than 200/],
])('syntax error %#', (text, message) => expect(() => parseIdl('a', text)).toThrow(message));

const chain = (length: number, link: (at: number) => string) => Array.from({ length }, (_, at) => link(at)).join('\n');

test.each([
  ['typedef A B typedef B A struct Row { 1: A a }', /typedef of itself/],
  ['const i32 A = A struct Row { 1: i32 a = A }', /defined by itself/],
  [`${chain(5000, (at) => `struct S${at} { 1: S${at + 1} s }`)} struct Row { 1: S0 s }`, /past the limits/],
  [
    `${chain(12, (at) => `const i32 C${at} = [${`C${at + 1},`.repeat(9)}]`)} const i32 C12 = 1 struct Row { 1: i32 a = C0 }`,
    /more than 100000 values/,
  ],
  ['', /a\.thrift defines no struct/],
  ['include "." struct Row { 1: i32 a }', /there is no "\." to include/],
  ['struct Row { 1: uuid a = "1" }', /"1" is not a uuid/],
  [Buffer.from('struct Row { 1: string a = "é" }', 'latin1'), /save the file as UTF-8/],
])('schema error %#', (text, message) => expect(() => compile(text)).toThrow(message));

test('defaults that older compilers lack, or cannot print', () => {
  const { fields } = compile(
    `include "x/my-types.thrift" include "y/my-types.thrift"
    typedef my-types.Level Grade
    struct Nothing {}
    struct Row {
      1: uuid id = '{00112233-4455-6677-8899-AABBCCDDEEFF}'
      2: list cpp_type "v" <Grade> grades = [Grade.HIGH, my-types.Level.LOW]
      3: set<i64> none = {}
      4: map<i64, i64> empty = []
      5: Nothing nothing = {}
      6: i64 least = -0x8000000000000000
      7: map<double, string> pairs = my-types.PAIRS
    }`,
    {
      'x/my-types.thrift': 'enum Level { LOW, HIGH }',
      'y/my-types.thrift': 'const map<double, string> PAIRS = { .5: "half" }',
    },
  );
  expect(fields.map((field) => field.default)).toEqual([
    '00112233-4455-6677-8899-aabbccddeeff',
    ['HIGH', 'LOW'],
    [],
    {},
    true,
    '-9223372036854775808',
    [{ key: 0.5, value: 'half' }],
  ]);
});

test('ids that depend on a flag of the compiler are pointed out', () => {
  expect(compile('struct Row { -1: i32 a, i32 b, 1: i32 c }').notes).toEqual([]);
  const { fields, notes } = compile('struct Row { -5: i32 a, i32 b }');
  expect(fields.map(({ id }) => id)).toEqual([-5, -6]);
  expect(notes[1]).toMatch(/b is read by the id -6, as with thrift --allow-neg-keys.*the id -2/);
});

test('UTF-16, and a code page in comments', () => {
  const text = '// café\rstruct Row { 1: i32 a }';
  for (const bytes of [Buffer.from(`\uFEFF${text}`, 'utf16le'), Buffer.from(text, 'latin1')])
    expect(compile(bytes).fields).toMatchObject([{ name: 'a', id: 1 }]);
});

test('a schema keeps the hash that stored tables have for it', () => {
  const { shape } = defineTable({ schema: 'test/fixtures/formats/records.thrift', message: 'Everything' }, ROOT);
  expect(shapeHash(shape)).toBe('6bb312bc1623758c8e4c4792118bf538');
});

test('a table that lacks a field after a comment gains its values from _raw', async () => {
  const folder = scratch({
    'short.thrift': 'struct Row { 2: i32 amount }',
    'whole.thrift': 'struct Row {\n /*********/\n 1: required i32 id\n /* In cents. */\n 2: i32 amount }',
    'a.bin': Buffer.from('080001000000070800020000000900', 'hex'),
  });
  const [short, whole, upload, table] = ['short.thrift', 'whole.thrift', 'a.bin', 't'].map((name) =>
    join(folder, name),
  );
  await runCommand('convert', upload, '--schema', short, '--out', table);
  await runCommand('migrate', table, '--schema', whole, '--yes');
  expect(jsonLines((await runCommand('query', table)).stdout)).toEqual([{ id: 7, amount: 9 }]);
});

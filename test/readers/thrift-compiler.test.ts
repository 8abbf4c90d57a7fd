import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileThrift } from '../../lib/formats/thrift/compile-schema';
import { readScope } from '../../lib/formats/thrift/idl/scope';
import type { Column, ColumnType } from '../../lib/schema/column';
import { ROOT, scratchFolders } from '../support/cli';
import { randomIdl } from '../support/thrift-idl';

const scratch = scratchFolders();
const compiler = execFileSync(join(ROOT, '.ci/install-thrift'), { encoding: 'utf8' }).trim();
const FILES = Number(process.env.THRIFT_FILES ?? 100);

const runCompiler = (cwd: string) =>
  spawnSync(compiler, ['--allow-neg-keys', '--gen', 'json:merge', '-out', '.', 'a.thrift'], { cwd, timeout: 10_000 });

/** The enums and the fields of `Row` by Apache's compiler, in the form that `ours` gives. It trips over some named constants. */
function theirs(folder: string) {
  const run = runCompiler(folder);
  if (/unset enum|type error: const "\S+\./.test(`${run.stdout}${run.stderr}`)) return undefined;
  if (run.status !== 0) throw new Error(`${run.stdout}${run.stderr}${readFileSync(join(folder, 'a.thrift'))}`);
  const { structs, enums } = JSON.parse(readFileSync(join(folder, 'a.json'), 'utf8'));
  const named = (all: any[], name: string) => all.find((each) => each.name === name.split('.').at(-1));
  const typeOf = (id: string, type: any): unknown => {
    if (type?.elemTypeId) return { element: typeOf(type.elemTypeId, type.elemType) };
    if (type?.keyTypeId)
      return { key: typeOf(type.keyTypeId, type.keyType), value: typeOf(type.valueTypeId, type.valueType) };
    if (id === 'enum') return 'i32';
    return type?.class ? fieldsOf(type.class) : id;
  };
  const fieldsOf = (name: string) =>
    named(structs, name).fields.map((field: any) => ({
      id: field.key,
      name: field.name,
      required: field.required === 'required',
      type: typeOf(field.typeId, field.type),
      default: field.default,
    }));
  const members = enums.map((each: any) => [each.name, each.members.map(({ value, name }: any) => [value, name])]);
  return { fields: fieldsOf('Row'), enums: Object.fromEntries(members) };
}

/** A value as the compiler prints it: booleans are numbers, and binary is text. */
function printed(type: ColumnType, value: any): unknown {
  const entries = (map: (key: string, each: unknown) => unknown[]) =>
    Object.fromEntries(Object.entries(value).map(([key, each]) => map(key, each)));
  if (type.kind === 'list') return value.map((each: unknown) => printed(type.element, each));
  if (type.kind === 'map') return entries((key, each) => [printed(type.key, key), printed(type.value, each)]);
  if (type.kind === 'struct')
    return entries((key, each) => [key, printed(type.fields.find(({ name }) => name === key)!.type, each)]);
  if (type.kind === 'binary') return Buffer.from(value, 'base64').toString();
  return type.kind === 'string' ? value : Number(value);
}

function ours(folder: string) {
  const typeOf = (type: ColumnType): unknown => {
    if (type.kind === 'list') return { element: typeOf(type.element) };
    if (type.kind === 'map') return { key: typeOf(type.key), value: typeOf(type.value) };
    if (type.kind === 'struct') return type.fields.map(fieldOf);
    return type.origin === 'enum' ? 'i32' : type.origin;
  };
  const fieldOf = ({ id, name, required, type, default: value }: Column) => ({
    id,
    name,
    required: required ?? false,
    type: typeOf(type),
    default: value === undefined ? undefined : printed(type, value),
  });
  const mapping = { enums: 'number', timestamps: 'micros', recursionDepth: 3 } as const;
  const schema = join(folder, 'a.thrift');
  const { fields } = compileThrift({ schema, message: 'Row', importPaths: [], ...mapping });
  const scope = readScope(schema, []);
  const types = [scope, ...scope.includes.map(([, included]) => included)].flatMap((each) => [...each.types]);
  const members = types.flatMap(([name, type]) => (type.kind === 'enum' ? [[name, type.members]] : []));
  return { fields: fields.map(fieldOf), enums: Object.fromEntries(members) };
}

test('generated files give the fields, ids, types and defaults that the compiler gives', () => {
  let compared = 0;
  for (let seed = 0; seed < FILES; seed++) {
    const { text } = randomIdl(seed);
    // Version 0.17 crashes on a blank doc comment.
    const expected = theirs(scratch({ 'a.thrift': text.replaceAll('/** */', '/** x */') }));
    const actual = ours(scratch({ 'a.thrift': text }));
    if (!expected) continue;
    expect({ text, ...actual }).toEqual({ text, ...expected });
    compared++;
  }
  expect(compared).toBeGreaterThan(0.8 * FILES);
});

test('so do includes, forward references, and names that serve twice', () => {
  const folder = scratch({
    'sub/base.thrift': 'const i16 LIMIT = 9; enum Level { LOW = 1, HIGH } typedef Level Grade',
    'sub/shared.thrift': `include "base.thrift"
      const i16 MOST = base.LIMIT
      exception Oops { 1: base.Grade grade = base.Level.HIGH }`,
    'a.thrift': `\uFEFFinclude "sub/shared.thrift" include 'sub/base.thrift'
      const i32 Row = base.Level.HIGH
      struct Row { 0: Later later, shared.Oops oops, 3: set<i16> limits = [shared.MOST; 2], 4: i32 n = Row
        5: base.Level level = 2 }
      struct Later { -4: string text xsd_attrs { i32 attribute }, string other }
      service Base {} service Calls extends Base { i32 call(1: i32 a = 1) throws (1: shared.Oops oops) }`,
  });
  expect(ours(folder)).toEqual(theirs(folder));
});

test.each([
  'struct Row { 1: i32 a, 1: i32 b }',
  'struct Row { 1: i32 a, 2: i32 a }',
  'struct Row { 1: i32 a } struct Row { 1: i32 b }',
  'struct Row { 1: i32 \n string b }',
  'struct Row { 1 i32 a }',
  'struct Row { 1: i32 a,, 2: i32 b }',
  'struct Row { 1: i32 a } }',
  'struct Row { 1: void a }',
  'struct Row { 1: map<i32> a }',
  'struct Row { 1: i32 a = "x" }',
  'struct Row { 1: double a = 1. }',
  'struct Row { 1: set<i32> a = {1, 2} }',
  'enum E { A } struct Row { 1: E a = A }',
  'struct In { 1: i32 a } struct Row { 1: In a = {"b": 1} }',
])('both refuse %j', (text) => {
  const folder = scratch({ 'a.thrift': text });
  expect(runCompiler(folder).status).toBeGreaterThan(0);
  expect(() => ours(folder)).toThrow(/a\.thrift:\d+: /);
});

import { execFileSync } from 'node:child_process';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { defineTable } from '../../lib/config/define-table';
import type { TableConfig } from '../../lib/config/table-config';
import { leavesOf } from '../../lib/schema/column';
import { ConfigError } from '../../lib/schema/errors';
import { ROOT, scratchFolders } from '../support/cli';

type Files = Record<string, string | Uint8Array>;

const scratch = scratchFolders();
const shapeOf = (files: Files, config: TableConfig) => defineTable(config, scratch(files)).shape;
const leaves = (files: Files, config: TableConfig) =>
  leavesOf(shapeOf(files, config).columns.filter(({ hidden }) => !hidden)).map(
    ({ parquetPath, type }) => `${parquetPath.join('.')} ${type.kind}`,
  );
const filesIn = (content: string) => fromBinary(FileDescriptorSetSchema, Buffer.from(content, 'base64')).file;

const MONEY = 'syntax = "proto3"; package acme.common; message Money { int64 cents = 1; }';
const ORDER = `syntax = "proto3";
package acme.shop;
import "acme/common/money.proto";
import "google/protobuf/timestamp.proto";
message Order { acme.common.Money total = 1; google.protobuf.Timestamp at = 2; }`;
const ORDER_LEAVES = ['total.cents int64', 'at timestamp'];
const tree = (shop: string, common = shop) => ({
  [`${shop}/acme/shop/order.proto`]: ORDER,
  [`${common}/acme/common/money.proto`]: MONEY,
});

describe('schemas as people have them', () => {
  test.each<[string, Files, TableConfig]>([
    [
      'a file whose imports are relative to a root above it, beside a broken one',
      { ...tree('proto'), 'proto/acme/shop/draft.proto': 'message {' },
      { schema: 'proto/acme/shop/order.proto' },
    ],
    ['a folder', tree('proto'), { schema: 'proto', message: 'Order' }],
    ['a folder of two roots', tree('src', 'third_party'), { schema: '.', message: 'shop.Order' }],
    ['importPaths', tree('src', 'vendor'), { schema: 'src/acme/shop/order.proto', importPaths: ['vendor'] }],
    [
      'a buf module with an excluded folder',
      { ...tree('.'), 'old/broken.proto': 'message {', 'buf.yaml': 'version: v1\nbuild:\n  excludes: [old]\n' },
      { schema: '.', message: '.acme.shop.Order' },
    ],
    [
      'a file in a buf workspace',
      { ...tree('a', 'b'), 'buf.yaml': 'version: v2\nmodules:\n  - path: a\n  - path: b\n' },
      { schema: 'a/acme/shop/order.proto' },
    ],
    [
      'a module in a buf.work.yaml workspace',
      { ...tree('a', 'b'), 'a/buf.yaml': 'version: v1\n', 'buf.work.yaml': 'version: v1\ndirectories: [a, b]\n' },
      { schema: 'a' },
    ],
    [
      'a byte-order mark and CRLF',
      { ...tree('.'), 'my order.proto': `\ufeff${ORDER.replaceAll('\n', '\r\n')}` },
      { schema: 'my order.proto' },
    ],
    ['UTF-16', { ...tree('.'), 'o.proto': Buffer.from(`\ufeff${ORDER}`, 'utf16le') }, { schema: 'o.proto' }],
    [
      'imports in comments and strings',
      {
        ...tree('.'),
        'o.proto': `${ORDER}\n// import "a.proto";\n/* import "b.proto"; */ option go_package = "import 'c'";`,
      },
      { schema: 'o.proto' },
    ],
  ])('%s', (_, files, config) => {
    expect(leaves(files, config)).toEqual(ORDER_LEAVES);
  });

  test('one file under two import names, and two files under one', () => {
    const files = {
      'top.proto':
        'import "a/one.proto"; import "b/two.proto"; import "a/x.proto"; message Top { optional One o = 1; optional Two t = 2; optional XA x = 3; }',
      'a/one.proto': 'import "x.proto"; message One { optional XA x = 1; }',
      'b/two.proto': 'import "x.proto"; message Two { optional XB x = 1; }',
      'a/x.proto': 'message XA { optional bool a = 1; }',
      'b/x.proto': 'message XB { optional float b = 1; }',
    };
    expect(leaves(files, { schema: 'top.proto' })).toEqual(['o.x.a boolean', 't.x.b float', 'x.a boolean']);
  });

  test.each([
    ['no syntax line', 'message A { optional int32 a = 1; repeated int32 b = 2; }'],
    ['edition 2023', 'edition = "2023"; message A { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }'],
    [
      "a file's features",
      'edition = "2023"; option features.field_presence = IMPLICIT; message A { int32 a = 1 [features.field_presence = EXPLICIT]; int32 b = 2; }',
    ],
    ['edition 2024', 'edition = "2024"; message A { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }'],
  ])('presence with %s', (_, text) => {
    const [a, b] = shapeOf({ 'a.proto': text }, { schema: 'a.proto' }).columns;
    expect([a.zero, b.zero]).toEqual([undefined, true]);
  });

  test('google/type/date.proto resolves whether or not the user has it', () => {
    const files = { 'a.proto': 'import "google/type/date.proto"; message A { optional google.type.Date d = 1; }' };
    const own =
      'syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }';
    expect(leaves(files, { schema: '.' })).toEqual(['d date']);
    expect(leaves({ ...files, 'vendor/google/type/date.proto': own }, { schema: '.' })).toEqual(['d date']);
  });

  test("a buf module's dependencies are not downloaded", async () => {
    let connections = 0;
    const registry = createServer((socket) => {
      connections++;
      socket.destroy();
    });
    await new Promise<void>((listening) => registry.listen(0, '127.0.0.1', listening));
    try {
      const name = `127.0.0.1:${(registry.address() as any).port}/acme/common`;
      const files = {
        'order.proto': ORDER,
        'buf.yaml': `version: v2\ndeps:\n  - ${name}\n`,
        'buf.lock': `version: v2\ndeps:\n  - name: ${name}\n    commit: ${'a'.repeat(32)}\n    digest: b5:${'a'.repeat(128)}\n`,
      };
      expect(() => shapeOf(files, { schema: '.' })).toThrow(
        /order\.proto:3: the import "acme\/common\/money.proto".*buf build/,
      );
      await new Promise((next) => setTimeout(next));
      expect(connections).toBe(0);
    } finally {
      registry.close();
    }
  });
});

describe('descriptor sets', () => {
  let image: Buffer;
  beforeAll(() => {
    const cwd = scratch(tree('.'));
    const launcher = join(ROOT, 'node_modules/@bufbuild/buf/bin/buf');
    const env = { ...process.env, BUF_CACHE_DIR: scratch() };
    image = execFileSync(process.execPath, [launcher, 'build', '-o', '-'], { cwd, env });
  });
  const without = (name: string) => {
    const file = fromBinary(FileDescriptorSetSchema, image).file.filter((each) => !each.name.includes(name));
    return toBinary(FileDescriptorSetSchema, create(FileDescriptorSetSchema, { file: file.reverse() }));
  };
  const config = { schema: 'set.binpb', message: 'Order' };

  test('a buf image, two of them joined, and one out of order without the well-known types equal the sources', () => {
    const expected = shapeOf(tree('.'), { schema: '.', message: 'Order' });
    for (const bytes of [image, Buffer.concat([image, image]), without('timestamp')]) {
      expect(shapeOf({ 'set.binpb': bytes }, config)).toEqual(expected);
    }
  });

  test("one without the user's own imports says how to build it", () => {
    expect(() => shapeOf({ 'set.binpb': without('money') }, config)).toThrow(/money\.proto.*--include_imports/);
  });

  test.each(['', 'struct A { 1: string a }', '\n\x00'])('%j is no schema', (content) => {
    expect(() => shapeOf({ 'set.binpb': content }, config)).toThrow(/set\.binpb is not a schema/);
  });
});

describe('the stored schema', () => {
  test('is the same in another folder, and with comments, services, options and unrelated files added', () => {
    const plain = shapeOf(tree('.'), { schema: '.', message: 'Order' }).source;
    const dressed = {
      ...tree('x'),
      'x/acme/shop/order.proto': `// Orders.\n${ORDER}
        option java_package = "com.acme"; option (acme.secret) = true;
        import "options.proto"; service Shop { rpc Buy(Order) returns (Order); }`,
      'x/options.proto': `import "google/protobuf/descriptor.proto"; package acme;
        extend google.protobuf.FileOptions { optional bool secret = 50000; }`,
      'x/other.proto': 'message Other {}',
    };
    expect(shapeOf(dressed, { schema: 'x', message: 'Order' }).source).toEqual(plain);
    expect(filesIn(plain.content).map(({ name, sourceCodeInfo }) => [name, sourceCodeInfo])).toEqual([
      ['acme/common/money.proto', undefined],
      ['google/protobuf/timestamp.proto', undefined],
      ['acme/shop/order.proto', undefined],
    ]);
  });

  test('holds extensions of nested types from files that nothing imports, and types behind a public import', () => {
    const files = {
      'a.proto': 'import "via.proto"; message A { optional B b = 1; }',
      'via.proto': 'import public "b.proto";',
      'b.proto': 'message B { extensions 10 to 20; }',
      'c.proto': 'import "b.proto"; extend B { optional C c = 10; } message C { extensions 1; }',
      'd.proto': 'import "c.proto"; extend C { optional string d = 1; }',
    };
    expect(leaves(files, { schema: '.', message: 'A' })).toEqual(['b.c.d string']);
  });
});

describe('mistakes', () => {
  const two = { 'a.proto': 'package a; message Call {} message Cell {}', 'b.proto': 'package b; message Call {}' };

  test("a compile error gives the user's file and line", () => {
    const folder = scratch({
      'a.proto': 'import "sub/b.proto";',
      'sub/b.proto': '\ufeffmessage B {\r\n\r\n  optional Nope n = 1;\r\n}',
    });
    expect(() => defineTable({ schema: 'a.proto' }, folder)).toThrow(`${join(folder, 'sub/b.proto')}:3:12: `);
  });

  test.each<[Files, TableConfig, RegExp]>([
    [two, { schema: '.' }, /several messages.*a\.Call, a\.Cell, b\.Call/],
    [two, { schema: '.', message: 'Call' }, /ambiguous.*a\.Call, b\.Call/],
    [two, { schema: '.', message: 'a.Cel' }, /Did you mean a\.Cell\?.*a\.Call, a\.Cell, b\.Call/],
    [two, { schema: 'c.proto' }, /schema "c.proto" does not exist/],
    [two, { schema: '.', importPaths: ['vendor'] }, /importPaths "vendor" does not exist/],
    [{ 'notes.txt': '' }, { schema: '.' }, /holds no \.proto file/],
    [{ 'a.proto': '' }, { schema: '.' }, /defines no message/],
    [{ 'a.proto': 'import "b.proto";', 'b.proto': 'import "a.proto";' }, { schema: '.' }, /\.proto:1:\d+: .*cycl/],
    [{ ...two, 'buf.yaml': 'version: v9' }, { schema: '.' }, /buf\.yaml cannot be read/],
  ])('%#', (files, config, message) => {
    expect(() => shapeOf(files, config)).toThrow(
      expect.objectContaining({ name: ConfigError.name, message: expect.stringMatching(message) }),
    );
  });
});

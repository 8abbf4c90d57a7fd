import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { defineTable } from '../../lib/config/define-table';
import { scratchFolders } from '../support/cli';

const scratch = scratchFolders();
const shapeOf = (files: Record<string, string | Uint8Array>, schema = 'a.proto') =>
  defineTable({ schema, message: 'A' }, scratch(files)).shape;
let said: string[];
beforeEach(() => {
  said = [];
  jest.spyOn(process.stderr, 'write').mockImplementation((text) => said.push(`${text}`) > 0);
});
afterEach(() => jest.restoreAllMocks());

const PLAIN = `syntax = "proto2"; enum E { X = 0; Y = 1; }
  message A { optional int32 n = 1 [default = 7]; optional string s = 2 [json_name = "t", default = "[(a) = 1];"];
    repeated int32 all = 3 [packed = true]; oneof o { E e = 4; } optional int32 option = 5; optional service service = 6;
    extensions 100 to 200; }
  message service { optional int32 n = 1; }`;
const WITH_OPTIONS = `syntax = "proto2"; import "gogoproto/gogo.proto"; import public
  'validate/validate.proto'; import "google/api/annotations.proto"; import "google/longrunning/operations.proto";
  option (gogoproto.marshaler_all) = true; option go_package = "x";
  option (.open.api) = { info: { title: "a;}" /* }; */ tags: ["a", "b"] } [ext.name] < a: 1 >; };
  enum E { option (gogoproto.prefix) = false; X = 0 [(gogoproto.name) = 'x]']; Y = 1; }
  message A { option (validate.disabled) = true; // it's {
    optional int32 n = 1 [(validate.rules).int32 = {in: [1, 2], gt: -1}, (b) = 1, default = 7];
    optional string s = 2 [json_name = "t", (gogoproto.nullable) = false, default = "[(a) = 1];", (c).d.(e) = 1.5];
    repeated int32 all = 3 [packed = true, (x) = "a" "b"]; oneof o { option (validate.required) = true; E e = 4; }
    optional int32 option = 5 [(a) = 1, (b) = 2]; optional service service = 6; extensions 100 to 200 [(r) = 1]; }
  message service { optional int32 n = 1; }
  service S { option (google.api.default_host) = "h";
    rpc Get(A) returns (google.longrunning.Operation) { option (google.api.http) = { get: "/v1/{n}" }; } }`;

test('imports that serve only options may be absent, and are named', () => {
  expect(shapeOf({ 'a.proto': WITH_OPTIONS }).columns).toEqual(shapeOf({ 'a.proto': PLAIN }).columns);
  expect(said).toEqual([expect.stringMatching(/^note: a.proto: left out the imports .*gogo\.proto.*validate\.proto/)]);
});

test.each([
  ['a declaration', 'extend google.protobuf.FieldOptions { optional Rule rule = 5000; }', '.'],
  [
    'a message',
    'message Own { optional Rule r = 1; } extend google.protobuf.FieldOptions { optional Own rule = 5000; }',
    'a.proto',
  ],
])('so may one that an imported file of options needs for %s', (_name, body, schema) => {
  const files = {
    'a.proto': 'import "options.proto"; message A { optional int32 n = 1 [(rule) = {}]; }',
    'options.proto': `import "rule.proto"; import "google/protobuf/descriptor.proto"; ${body}`,
  };
  expect(shapeOf(files, schema).columns[0].name).toBe('n');
});

test.each([
  [{ 'a.proto': 'import "money.proto";\nmessage A { optional Money m = 1 [(x) = 1]; }' }, 'a'],
  [
    {
      'a.proto': 'import "b.proto"; import "gogo.proto"; message A { optional B b = 1; }',
      'b.proto': 'import "money.proto";\nmessage B { optional Money m = 1; }',
    },
    'b',
  ],
])('one that a field needs is an error at that field', (files, file) => {
  const error = new RegExp(
    `${file}\\.proto:2:\\d+: .*Money[^]*${file}\\.proto:1: the import "money.proto".*importPaths`,
  );
  expect(() => shapeOf(files)).toThrow(error);
  expect(said).toEqual([]);
});

test('a descriptor set may lack them too', () => {
  const { source, columns } = shapeOf({ 'a.proto': PLAIN });
  const set = fromBinary(FileDescriptorSetSchema, Buffer.from(source.content, 'base64'));
  set.file[0].dependency.push('gogoproto/gogo.proto');
  expect(shapeOf({ 'a.binpb': toBinary(FileDescriptorSetSchema, set) }, 'a.binpb').columns).toEqual(columns);
  expect(said).toEqual([expect.stringContaining('gogo.proto')]);
});

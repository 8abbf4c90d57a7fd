import { create, createFileRegistry, type DescMessage, fromBinary, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { buildDescriptors } from '../../lib/formats/protobuf/compile/buf';

const head = 'syntax = "proto3"; import "google/protobuf/any.proto";';

/** The payloads' files are beside the record's, which imports none of them. */
export const ANY_FILES = {
  'ev.proto': `${head}
    message Box { google.protobuf.Any item = 1; }
    message Ev {
      int32 id = 1;
      google.protobuf.Any body = 2;
      repeated google.protobuf.Any events = 3;
      map<string, google.protobuf.Any> named = 4;
      oneof pick { google.protobuf.Any one = 5; string other = 6; }
      Box left = 7;
      Box right = 8;
    }
    message Batch { google.protobuf.Any header = 1; repeated Ev evs = 2; }`,
  'shop.proto': `${head} package shop;
    message Buy { string sku = 1; int64 cents = 2; repeated int32 sizes = 3; google.protobuf.Any detail = 4; }
    message Click { string url = 1; }
    message Ping {}`,
  'old.proto': 'syntax = "proto3"; package old; message Buy { double price = 1; }',
};

const KNOWN = ['timestamp', 'duration', 'struct', 'wrappers', 'empty'];

/** Compiled apart from any table, for the reference library. */
export function anyRegistry() {
  const known = KNOWN.map((name) => `import "google/protobuf/${name}.proto";`).join('');
  const sources = Object.entries({ ...ANY_FILES, 'known.proto': known }).map(([name, text]) => ({
    name,
    path: name,
    text,
  }));
  const set = create(FileDescriptorSetSchema, { file: buildDescriptors(sources) });
  const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, toBinary(FileDescriptorSetSchema, set)));
  const type = (name: string) => registry.getMessage(name) as DescMessage;
  const pack = (name: string, fields: any, prefix = 'type.googleapis.com/') => ({
    typeUrl: prefix + name,
    value: toBinary(type(name), create(type(name), fields)),
  });
  return { registry, type, pack };
}

/** Seeded initializers of `Ev`, with an Any of any type and prefix in every place. */
export function anyEvents({ pack }: ReturnType<typeof anyRegistry>, count: number) {
  let state = 7;
  const below = (limit: number) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  const any = (depth = 0): any => {
    const prefix = ['type.googleapis.com/', 'example.com/a/b/', '/'][below(3)];
    const inner = () => (depth < 2 && below(2) ? any(depth + 1) : undefined);
    const payloads: [string, () => unknown][] = [
      [
        'shop.Buy',
        () => ({ sku: 'é'.repeat(below(200)), cents: BigInt(below(9)), sizes: [below(3)], detail: inner() }),
      ],
      ['shop.Buy', () => ({})],
      ['shop.Click', () => ({ url: `/${below(9)}` })],
      ['shop.Ping', () => ({})],
      ['old.Buy', () => ({ price: below(9) / 4 })],
      ['google.protobuf.Timestamp', () => ({ seconds: BigInt(below(1e9)), nanos: [0, 5000, 7][below(3)] })],
      ['google.protobuf.Duration', () => ({ seconds: BigInt(below(9)) })],
      ['google.protobuf.Int64Value', () => ({ value: BigInt(below(2)) })],
      ['google.protobuf.Value', () => ({ kind: { case: 'numberValue', value: 2 ** 60 } })],
      ['google.protobuf.Empty', () => ({})],
      ['google.protobuf.Any', () => inner() ?? {}],
    ];
    const [name, fields] = payloads[below(payloads.length)];
    return pack(name, fields(), prefix);
  };
  return Array.from({ length: count }, (_, id) => ({
    id,
    body: below(8) ? any() : undefined,
    events: Array.from({ length: below(4) }, () => any()),
    named: below(2) ? { a: any(), 1: any() } : {},
    pick: below(2) ? { case: 'one', value: any() } : { case: 'other', value: 'x' },
    left: { item: any() },
    right: below(2) ? { item: any() } : undefined,
  }));
}

const EVERY = 'shop.Buy,old.Buy,Click,Ping,Timestamp,Duration,Int64Value,google.protobuf.Value,Empty,Any';

export const UNPACK_FLAGS = [
  `body=${EVERY}`,
  'body.shop_Buy.detail=shop.Buy,Click',
  'body.Any=Click',
  'events=shop.Buy',
  'events=Click',
  'named=Click,Timestamp',
  'one=shop.Buy',
  'left.item=Click',
].flatMap((entry) => ['--unpack', entry]);

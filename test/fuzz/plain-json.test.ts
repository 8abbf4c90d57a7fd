import assert from 'node:assert/strict';
import { fromBinary, toJsonString } from '@bufbuild/protobuf';
import { type Random, seeded } from '../../bench/support/random';
import { objectDecoder } from '../../lib/formats/jsonl/decoder';
import { protobufLanguage } from '../../lib/formats/protobuf/format';
import { plainProtoJson } from '../../lib/formats/protobuf/json/plain-json';
import type { JsonForm } from '../../lib/schema/format';
import { getValue } from '../../lib/schema/get-value';
import { RowBuffers } from '../../lib/schema/row-buffers';
import type { TableDefinition } from '../../lib/schema/table-schema';
import { defineProto } from '../support/proto';
import { randomRecord } from './random-record';
import { randomTables } from './random-schema';

const SCHEMAS = Number(process.env.WIRELAKE_SCHEMAS ?? 9);

const TOKENS = String.raw`null true false 0 -0 -1 01 1. 1.0 1e2 -0.0 1e-50 1e39 1e999 NaN "NaN" "1" "-1" "\t1" 300 7
  2147483647 2147483648 -2147483648 -2147483649 4294967295 4294967296 9007199254740993 9223372036854775807
  9223372036854775808 -9223372036854775808 -9223372036854775809 18446744073709551615 18446744073709551616
  "" "RED" "red" "10" "2" "007" "4294967295" "__proto__" "other" "[p.x]" "\u00e9\u0000\/" "\ud83d\ude00" "\ud83d" "é€😀"
  "QQ==" "QUI=" "QUJD" "QQ" "Q-_=" "2024-02-29" "2023-02-29" "0000-01-01" "2025-03-04T10:00:00" "2025-03-04T24:00:00Z"
  "0001-01-01T00:00:00+01:00" "1969-12-31T23:59:59.5-23:59" "2025-03-04T10:00:60Z" "2025-03-04T10:00:00.1234567891Z"
  "-0.5s" "-0s" "1.s" "315576000001s" {} [] [null] {"2":1,"1":2} {"a":1,"1":2} {"a":1,"a":2} {"year":2025,"month":13}`.split(
  /\s+/,
);
const TOKEN = /"(?:[^"\\]|\\.)*"|[\w.+-]+/g;

function mutate(random: Random, text: string) {
  const found = [...text.matchAll(TOKEN)];
  const { 0: token = '', index = 0 } = random.pick(found) ?? {};
  const swap = (other: string) => text.slice(0, index) + other + text.slice(index + token.length);
  const member = `${random.pick(['"other"', random.pick(found)?.[0] ?? '""'])}:${random.pick(TOKENS)}`;
  const brace = text.indexOf('{', random.below(2) * index) + 1;
  const bytes = Buffer.from(
    random.pick([
      swap(random.pick(TOKENS)),
      swap(random.pick(TOKENS)),
      swap(random.pick(found)?.[0] ?? ''),
      swap(` ${token}\t\r\n`),
      `${text.slice(0, brace)}${member}${text[brace] === '}' ? '' : ','}${text.slice(brace)}`,
      text.slice(0, index),
      text,
    ]),
  );
  if (random.below(5) === 0) bytes[random.below(bytes.length)] = random.pick([0, 34, 92, 0xed, random.below(256)]);
  return bytes;
}

/** Makes a function that says whether the kernel took a text, and throws if the long way reads it otherwise. */
function comparer({ shape }: TableDefinition) {
  const language = protobufLanguage(shape.source);
  const form = language.jsonForm?.() as JsonForm;
  const plain = form.plain();
  const buffers = new RowBuffers(shape.columns.filter(({ hidden }) => !hidden));
  buffers.root.reserve(1);
  const decode = language.decoder(buffers);
  const longWay = objectDecoder(form.decoder(decode));
  const row = (flags: number) => [
    flags,
    ...buffers.root.children.map((vector) => structuredClone(getValue(vector, 0))),
  ];
  return (text: Buffer) => {
    const length = plain.transcode(text, 0, text.length);
    if (length < 0) return false;
    const quick = row(plain.flags() | decode(plain.bytes, 0, length, 0));
    try {
      assert.deepEqual(quick, row(longWay(text, 0, text.length, 0)));
    } catch (error) {
      throw new Error(`${text}: ${(error as Error).message}`);
    }
    return true;
  };
}

test('the kernel reads generated and mutated JSON as the reference library does, or leaves it alone', () => {
  const counts = { whole: 0, mutated: 0, left: 0 };
  for (const { seed, definition, descriptors } of randomTables(Array.from({ length: SCHEMAS }, (_, at) => 500 + at))) {
    const { record, registry } = descriptors;
    const random = seeded(seed);
    const isTaken = comparer(definition);
    for (let index = 0; index < 40; index++) {
      const message = fromBinary(record, randomRecord(descriptors, random, { irregular: false, surplus: false }));
      const style = {
        useProtoFieldName: index % 2 === 0,
        enumAsInteger: index % 3 === 0,
        alwaysEmitImplicit: index < 9,
      };
      const text = toJsonString(record, message, { ...style, registry });
      counts.whole += Number(isTaken(Buffer.from(text)));
      for (let round = 0; round < 25; round++) counts[isTaken(mutate(random, text)) ? 'mutated' : 'left']++;
    }
  }
  expect(counts.whole).toBeGreaterThan(10 * SCHEMAS);
  expect(Math.min(counts.mutated, counts.left)).toBeGreaterThan(100 * SCHEMAS);
});

test('every token is read alike in every type', () => {
  const scalars = 'double float int32 int64 uint32 uint64 sint32 sint64 fixed32 sfixed64 bool string bytes Color';
  const known = 'Timestamp Duration Struct Value ListValue Int32Value DoubleValue'.split(' ');
  const types = [...scalars.split(' '), ...known.map((name) => `google.protobuf.${name}`), 'google.type.Date', 'M'];
  const { definition } = defineProto(
    {
      'google/type/date.proto':
        'syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
      'm.proto': `syntax = "proto3"; import "google/type/date.proto"; enum Color { NONE = 0; RED = 1; }
        ${['timestamp', 'duration', 'struct', 'wrappers'].map((name) => `import "google/protobuf/${name}.proto";`).join('')}
        message M { ${types.map((type, at) => `${type} f${at} = ${at + 1};`).join(' ')} }`,
    },
    { message: 'M', recursionDepth: 1 },
  );
  const isTaken = comparer(definition);
  for (const at of types.keys()) {
    const texts = TOKENS.flatMap((token) => [`{"f${at}":${token}}`, `{"f${types.length - 1}":{"f${at}":${token}}}`]);
    expect(texts.filter((text) => isTaken(Buffer.from(text))).length).toBeGreaterThan(2);
  }
});

test('a required field that is missing or null is left to the reference library', () => {
  const isTaken = comparer(defineProto('message M { required int32 a = 1; optional int32 b = 2; }').definition);
  const texts = ['{"a":0}', '{}', '{"b":1}', '{"a":null}'];
  expect(texts.map((text) => isTaken(Buffer.from(text)))).toEqual([true, false, false, false]);
});

test('doubles are rounded as JavaScript rounds them, also next to a tie', () => {
  const { message } = defineProto('syntax = "proto3"; message M { optional double x = 1; }');
  const plain = plainProtoJson(message);
  const view = new DataView(plain.bytes.buffer, plain.bytes.byteOffset);
  const random = seeded(1);
  const rounds = 2000 * SCHEMAS;
  let taken = 0;
  for (let round = 0; round < rounds; round++) {
    const value = (random.next() + random.next() / 2 ** 32) * 10 ** (random.below(160) - 80);
    const tie = (BigInt(`0x2${random.hex(13)}`) | 1n) << BigInt(random.below(10));
    const nearTie = `${tie + BigInt(random.below(3) - 1)}`;
    for (const number of [`${value}`, value.toPrecision(1 + random.below(19)), nearTie, `${tie}e-${random.below(4)}`]) {
      const text = Buffer.from(`{"x":${number}}`);
      if (plain.transcode(text, 0, text.length) < 0) continue;
      assert.equal(view.getFloat64(1, true), Number(number), number);
      taken++;
    }
  }
  expect(taken).toBeGreaterThan(3 * rounds);
});

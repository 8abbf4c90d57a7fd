import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Random, seeded } from '../../bench/support/random';
import { defineTable } from '../../lib/config/define-table';
import type { TableConfig } from '../../lib/config/table-config';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { writeFiles } from '../support/proto';

const KEYS = 'int32 int64 uint32 uint64 sint32 sint64 fixed32 fixed64 sfixed32 sfixed64 bool string'.split(' ');
const SCALARS = [...KEYS, 'float', 'double', 'bytes', 'string', 'Color'];
const WELL_KNOWN = [
  ...'Timestamp Duration Struct Value ListValue FieldMask Empty'.split(' '),
  ...'Double Float Int64 UInt64 Int32 UInt32 Bool String Bytes'.split(' ').map((name) => `${name}Value`),
]
  .map((name) => `google.protobuf.${name}`)
  .concat('google.type.Date');
const IMPORTS =
  'protobuf/timestamp protobuf/duration protobuf/struct protobuf/field_mask protobuf/empty protobuf/wrappers type/date';
const DATE = 'syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }';
const SYNTAXES = ['proto2', 'proto3', 'editions'] as const;

/** The text of a file whose message `p<seed>.M0` may reach every feature of its syntax. */
function schemaText(seed: number) {
  const random = seeded(seed);
  const syntax = SYNTAXES[seed % 3];
  const count = 1 + random.below(3);
  // Timestamps have the most that can go wrong.
  const wellKnown = seed % 7 === 0 ? WELL_KNOWN.slice(0, 1) : WELL_KNOWN;
  const extensions: string[] = [];
  const messages = Array.from({ length: count }, (_, index) => {
    const { field, numbers } = fieldMaker(random, syntax, count, `m${index}`, wellKnown);
    const lines = Array.from({ length: 1 + random.below(7) }, () => field('field'));
    if (random.below(2)) lines.push(`oneof choice { ${field('member')} ${field('member')} ${field('member')} }`);
    if (syntax !== 'proto3' && random.below(3) === 0) {
      extensions.push(`extend M${index} { ${field('extension')} }`);
      lines.push(`extensions ${numbers.at(-1)};`);
    }
    return `message M${index} {\n  ${lines.join('\n  ')}\n}`;
  });
  const closed = syntax === 'editions' && random.below(2) ? 'option features.enum_type = CLOSED;' : '';
  return [
    syntax === 'editions' ? 'edition = "2023";' : `syntax = "${syntax}";`,
    `package p${seed};`,
    ...IMPORTS.split(' ').map((name) => `import "google/${name}.proto";`),
    `enum Color { ${closed} NONE = 0; RED = 1; GREEN = 300; BLUE = -2; }`,
    ...messages,
    ...extensions,
  ].join('\n');
}

function fieldMaker(
  random: Random,
  syntax: (typeof SYNTAXES)[number],
  messages: number,
  prefix: string,
  wellKnown: readonly string[],
) {
  const numbers: number[] = [];
  let references = 0;
  const field = (role: 'field' | 'member' | 'extension') => {
    let number: number;
    do number = random.pick([1 + random.below(15), 1 + random.below(15), 16 + random.below(3000), 536_870_911]);
    while (numbers.includes(number));
    numbers.push(number);
    const name = `${prefix}_f${numbers.length}`;
    const roll = random.below(10);
    // Few references to messages, since recursion multiplies the columns.
    const isOwn = roll < 3 && references++ < 2;
    const type = isOwn ? `M${random.below(messages)}` : random.pick(roll < 5 ? wellKnown : SCALARS);
    const isScalar = SCALARS.includes(type);
    if (role === 'field' && random.below(6) === 0) return `map<${random.pick(KEYS)}, ${type}> ${name} = ${number};`;

    const repeated = role !== 'member' && random.below(3) === 0;
    const optional = role !== 'member' && (syntax === 'proto2' || (syntax === 'proto3' && random.below(3) === 0));
    const label = repeated ? 'repeated ' : optional ? 'optional ' : '';
    if (syntax === 'proto2' && role !== 'extension' && random.below(8) === 0) {
      return `${label}group G${numbers.length} = ${number} { optional ${random.pick(SCALARS)} a = 1; repeated string b = 2; }`;
    }
    const options: string[] = [];
    const flip = random.below(2) === 0;
    if (flip && repeated && isScalar && type !== 'string' && type !== 'bytes') {
      options.push(
        syntax === 'editions' ? 'features.repeated_field_encoding = EXPANDED' : `packed = ${syntax === 'proto2'}`,
      );
    } else if (flip && syntax === 'editions' && !isScalar) {
      options.push('features.message_encoding = DELIMITED');
    } else if (flip && syntax === 'editions' && role === 'field' && !repeated && type !== 'Color') {
      options.push('features.field_presence = IMPLICIT');
    } else if (flip && syntax === 'proto2' && !repeated && type === 'int32') {
      options.push('default = 7');
    }
    return `${label}${type} ${name} = ${number}${options.length ? ` [${options}]` : ''};`;
  };
  return { field, numbers };
}

/** One table for each seed, with random options. The schemas are compiled together, which is far quicker. */
export function randomTables(seeds: readonly number[]) {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-schemas-'));
  try {
    const files = Object.fromEntries(seeds.map((seed) => [`p${seed}.proto`, schemaText(seed)]));
    writeFiles(folder, { ...files, 'google/type/date.proto': DATE });
    const buf = require.resolve('@bufbuild/buf/bin/buf');
    execFileSync(process.execPath, [buf, 'build', '--exclude-source-info', '-o', 'set.binpb'], { cwd: folder });
    return seeds.map((seed) => {
      const random = seeded(seed + 1e6);
      const config: TableConfig = {
        schema: 'set.binpb',
        message: `p${seed}.M0`,
        enums: random.pick(['name', 'name', 'number'] as const),
        timestamps: random.pick(['micros', 'micros', 'exact'] as const),
        recursionDepth: 1 + random.below(2),
        compression: random.pick(['zstd', 'snappy', 'gzip', 'none'] as const),
        dictionary: random.pick(['auto', 'auto', true, false] as const),
      };
      const definition = defineTable(config, folder);
      return { seed, text: files[`p${seed}.proto`], definition, descriptors: openDescriptors(definition.shape.source) };
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

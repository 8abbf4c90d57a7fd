import { type DescMessage, ScalarType as Scalar } from '@bufbuild/protobuf';
import type { Random } from '../../bench/support/random';
import type { Descriptors, Field } from '../../lib/formats/protobuf/descriptors';

export interface Style {
  /** Shuffled and repeated fields, several members of a oneof, duplicate map keys, mixed packing, long and wide varints. */
  readonly irregular: boolean;
  /** What columns cannot hold: unknown fields, nanoseconds, impossible dates, bytes that are not UTF-8 in proto2. */
  readonly surplus: boolean;
}

const INTEGERS = [
  0n,
  1n,
  127n,
  128n,
  300n,
  2n ** 31n - 1n,
  2n ** 31n,
  2n ** 32n - 1n,
  2n ** 53n + 1n,
  2n ** 63n + 1n,
  -1n,
  -(2n ** 31n),
  -(2n ** 63n),
];
const FLOATS = [0, -0, 1.5, 0.1, -1e-40, 1e300, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
const TEXTS = [
  '',
  'a',
  'b',
  'plain text',
  'é',
  '\u{1f600}',
  '\ufeffmark',
  'nul\0',
  '"\\\n',
  'x'.repeat(200),
  'ü'.repeat(100),
];
const SECONDS = [0n, -1n, 1_700_000_000n, -62_135_596_800n, 253_402_300_799n];

function fitted(type: Scalar, value: bigint) {
  if (type === Scalar.BOOL) return value & 1n;
  if (type === Scalar.INT32) return BigInt.asIntN(32, value);
  return type === Scalar.UINT32 || type === Scalar.SINT32 ? BigInt.asUintN(32, value) : value;
}

/** Valid wire bytes of a message, written without any protobuf library so that they can take every legal form. */
export function randomRecord(descriptors: Descriptors, random: Random, { irregular, surplus }: Style): Uint8Array {
  const sometimes = (odds: number) => random.below(odds) === 0;
  const varint = (value: bigint | number, longest = 10) => {
    const bytes: number[] = [];
    let rest = BigInt.asUintN(64, BigInt(value));
    const size = irregular && sometimes(6) ? 1 + random.below(longest) : 1;
    for (; rest > 127n || bytes.length + 1 < size; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
    return [...bytes, Number(rest)];
  };
  const tag = (number: number, wireType: number) => varint(number * 8 + wireType, 5);
  const sized = (bytes: readonly number[]) => [...varint(bytes.length), ...bytes];
  const fixed = (array: ArrayBufferView) => [...new Uint8Array(array.buffer)];
  const integer = () =>
    sometimes(2) ? random.pick(INTEGERS) : BigInt(random.below(2 ** 32)) << BigInt(random.below(33));

  const scalar = (type: Scalar, checked = true): [wireType: number, bytes: number[]] => {
    switch (type) {
      case Scalar.DOUBLE:
        return [1, fixed(Float64Array.of(random.pick(FLOATS)))];
      case Scalar.FLOAT:
        return [5, fixed(Float32Array.of(random.pick(FLOATS)))];
      case Scalar.FIXED64:
      case Scalar.SFIXED64:
        return [1, fixed(BigInt64Array.of(integer()))];
      case Scalar.FIXED32:
      case Scalar.SFIXED32:
        return [5, fixed(BigInt64Array.of(integer())).slice(0, 4)];
      case Scalar.STRING:
        return [2, sized(surplus && !checked && sometimes(8) ? [97, 255, 98] : [...Buffer.from(random.pick(TEXTS))])];
      case Scalar.BYTES:
        return [2, sized(Array.from({ length: random.below(9) }, () => random.below(256)))];
      default:
        return [0, varint(irregular ? integer() : fitted(type, integer()))];
    }
  };

  const value = (field: Field, number: number, depth: number): number[] => {
    if (field.message && 'delimitedEncoding' in field && field.delimitedEncoding) {
      return [...tag(number, 3), ...message(field.message, depth + 1), ...tag(number, 4)];
    }
    if (field.message) return [...tag(number, 2), ...sized(message(field.message, depth + 1))];
    const [wireType, bytes] = plainValue(field);
    return [...tag(number, wireType), ...bytes];
  };
  const plainValue = (field: Field): [number, number[]] => {
    if (!field.enum) return scalar(field.scalar!, field.utf8Validation);
    // The reference decoder has no JSON for an unnamed number in a singular closed enum.
    const unnamed = (field.enum.open || field.fieldKind !== 'enum') && field.enum.name !== 'NullValue' && sometimes(5);
    return [0, varint(unnamed ? random.pick([77, -5]) : random.pick(field.enum.values).number)];
  };

  const occurrence = (field: Field, depth: number): number[] => {
    if (field.fieldKind === 'map') {
      const [wireType, key] = scalar(field.mapKey);
      const parts = [[...tag(1, wireType), ...key], value(field, 2, depth)];
      const needsValue = field.message?.typeName.startsWith('google.') && !surplus;
      const entry = irregular ? shuffled(parts.filter((_, index) => !sometimes(6) || (index && needsValue))) : parts;
      return [...tag(field.number, 2), ...sized(entry.flat())];
    }
    const packable = field.fieldKind === 'list' && !field.message && plainValue(field)[0] !== 2;
    if (!packable || (irregular ? sometimes(2) : !field.packed)) return value(field, field.number, depth);
    return [
      ...tag(field.number, 2),
      ...sized(Array.from({ length: random.below(4) }, () => plainValue(field)[1]).flat()),
    ];
  };

  const integers = (...values: (bigint | number)[]) =>
    values.flatMap((each, index) => [...tag(index + 1, 0), ...varint(each)]);
  const message = (type: DescMessage, depth: number): number[] => {
    const wild = surplus && sometimes(6);
    switch (type.typeName) {
      case 'google.protobuf.Timestamp':
        return integers(
          random.pick(SECONDS),
          sometimes(3) && surplus ? random.below(1e9) : random.pick([0, 1000, 999_999_000]),
        );
      case 'google.protobuf.Duration':
        return integers(
          ...random.pick([
            [0, 0],
            [5, 1],
            [-3, -500_000_000],
          ]),
        );
      case 'google.protobuf.FieldMask':
        return sometimes(2) ? [] : [...tag(1, 2), ...sized([...Buffer.from('user.display_name')])];
      case 'google.type.Date':
        return integers(
          ...(wild
            ? random.pick([
                [0, 2, 3],
                [2023, 2, 29],
              ])
            : random.pick([
                [1, 1, 1],
                [1969, 12, 31],
                [2024, 2, 29],
                [9999, 12, 31],
              ])),
        );
      case 'google.protobuf.Value': {
        const kinds = type.fields.filter((field) => depth < 5 || !field.message);
        return Array.from({ length: irregular && sometimes(4) ? 2 : 1 }, () => {
          const kind = random.pick(kinds);
          return kind.number === 2
            ? [...tag(2, 1), ...fixed(Float64Array.of(random.pick(FLOATS.slice(0, 6))))]
            : value(kind, kind.number, depth);
        }).flat();
      }
    }
    const chosen = new Map(type.oneofs.map((oneof) => [oneof, random.pick(oneof.fields)]));
    const parts = [...descriptors.fieldsOf(type).values()].flatMap((field) => {
      const excluded = field.oneof && chosen.get(field.oneof) !== field && !(irregular && sometimes(3));
      if (excluded || sometimes(4) || (field.message && depth >= 4)) return [];
      const many = field.fieldKind === 'list' || field.fieldKind === 'map' || (irregular && sometimes(4));
      return Array.from({ length: many ? 1 + random.below(3) : 1 }, () => occurrence(field, depth));
    });
    if (wild && !type.typeName.startsWith('google.')) {
      parts.push(
        random.pick([
          [...tag(4000, 0), 5],
          [...tag(4001, 3), ...tag(1, 2), 0, ...tag(4001, 4)],
        ]),
      );
    }
    return (irregular ? shuffled(parts) : parts).flat();
  };
  const shuffled = <T>(items: T[]) =>
    items
      .map((item) => [random.next(), item] as const)
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);

  return Uint8Array.from(message(descriptors.record, 1));
}

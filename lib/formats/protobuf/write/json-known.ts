import { protoCamelCase, protoSnakeCase } from '@bufbuild/protobuf/reflect';
import type { Value } from '../../../schema/column';
import { fractionText, instantJson } from '../../../schema/json-scalars';
import type { Member } from '../../../schema/json-writer';
import { MAX_SECONDS, MIN_SECONDS } from '../../../schema/scalar-text';
import { TIMESTAMP, WRAPPERS } from '../columns';

/** Prints a well-known type from all of its fields, by number, or returns undefined where ProtoJSON has no form. */
export type KnownForm = (values: readonly Value[], members: readonly Member[]) => string | undefined;

const MAX_NANOS = 999_999_999;
const MAX_DURATION_SECONDS = 315_576_000_000;

const timestamp: KnownForm = (values) => {
  const [seconds, nanos] = values.map(Number);
  const valid = seconds >= MIN_SECONDS && seconds <= MAX_SECONDS && nanos >= 0 && nanos <= MAX_NANOS;
  return valid ? instantJson(seconds, nanos) : undefined;
};

const duration: KnownForm = (values) => {
  const [seconds, nanos] = values.map(Number);
  if (Math.abs(seconds) > MAX_DURATION_SECONDS || Math.abs(nanos) > MAX_NANOS || seconds * nanos < 0) return undefined;
  return `"${seconds < 0 || nanos < 0 ? '-' : ''}${Math.abs(seconds)}${fractionText(Math.abs(nanos))}s"`;
};

const fieldMask: KnownForm = ([value]) => {
  const paths = value as string[];
  const reversible = paths.every((path) => protoSnakeCase(protoCamelCase(path)) === path && !path.includes(','));
  return reversible ? JSON.stringify(paths.map(protoCamelCase).join(',')) : undefined;
};

const onlyField: KnownForm = ([value], [member]) => member.print(value);

const oneKind: KnownForm = (values, members) => {
  const index = values.findIndex((value) => value !== null);
  if (index < 0) return 'null';
  if (typeof values[index] === 'number' && !Number.isFinite(values[index])) return undefined;
  return members[index].print(values[index]);
};

/** The types with a JSON form of their own, but for Any, which needs the schema. */
export const KNOWN_FORMS: ReadonlyMap<string, KnownForm> = new Map([
  [TIMESTAMP, timestamp],
  ['google.protobuf.Duration', duration],
  ['google.protobuf.FieldMask', fieldMask],
  ['google.protobuf.Struct', onlyField],
  ['google.protobuf.ListValue', onlyField],
  ['google.protobuf.Value', oneKind],
  ...[...WRAPPERS].map((name) => [name, onlyField] as const),
]);

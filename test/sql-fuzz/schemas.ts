import type { Random } from '../../bench/support/random';
import { kindOf, SCALARS, type ScalarName } from './scalars';

export interface Field {
  readonly name: string;
  readonly type: ScalarName | readonly Field[];
  /** A map's keys are `MAP_KEYS`. */
  readonly label: 'plain' | 'optional' | 'list' | 'map';
  /** How the first version of the schema differs. */
  readonly history?: 'added' | 'renamed';
}

export interface Schema {
  /** The first is `id`, which numbers the rows. */
  readonly fields: readonly Field[];
  readonly partitionBy: string[];
  readonly sortBy: string[];
}

export const MAP_KEYS = ['', 'a', 'é'];
/** Few, so that one name means different things at different depths. */
const NAMES = ['a', 'b', 'c', 'd', 'e'];
const KINDS = Object.keys(SCALARS) as ScalarName[];
const PARTITIONS = [
  [],
  [],
  ['day(ts)'],
  ['hour(ts)'],
  ['month(ts)', 'flag'],
  ['year(dt)'],
  ['dt'],
  ['day(ms, ms)'],
  ['part'],
  ['kind', 'flag'],
  ['n'],
];

export function randomSchema(random: Random): Schema {
  const presence = () => random.pick(['plain', 'optional'] as const);
  const history = () => random.pick([undefined, undefined, undefined, 'added', 'renamed'] as const);
  const struct = (depth: number): Field[] =>
    NAMES.slice(random.below(2), 3 + random.below(3)).map((name, index) => ({
      name,
      type: depth > 0 && random.below(4) === 0 ? struct(depth - 1) : random.pick(KINDS),
      label: random.below(5) === 0 ? random.pick(['list', 'map'] as const) : presence(),
      history: index > 0 ? history() : undefined,
    }));
  const keys = { ts: 'timestamp', dt: 'date', ms: 'millis', part: 'word', kind: 'enum', flag: 'bool', n: 'int32' };
  const fields: Field[] = [
    { name: 'id', type: 'int32', label: 'plain' },
    ...Object.entries(keys).map(([name, type]) => ({ name, type: type as ScalarName, label: presence() })),
    { name: 'txt', type: 'string', label: presence(), history: history() },
    { name: 'num', type: random.pick(['float', 'double'] as const), label: presence(), history: history() },
    { name: 'a', type: random.pick(['int64', 'uint64', 'uint32'] as const), label: presence(), history: history() },
    { name: 'one', type: struct(2), label: 'plain', history: history() },
    { name: 'items', type: struct(1), label: 'list', history: history() },
    { name: 'named', type: struct(1), label: 'map', history: history() },
    { name: 'tags', type: random.pick(KINDS), label: random.pick(['list', 'map'] as const) },
  ];
  return { fields, partitionBy: random.pick(PARTITIONS), sortBy: random.pick([[], [], [], ['ts'], ['part', 'n']]) };
}

/** In the first version, the enum's `RED` has another name too. */
export function protoText({ fields }: Schema, isFirst: boolean) {
  const message = (name: string, members: readonly Field[]): string => {
    const lines = members.map(({ name, type, label, history }, index) => {
      if (isFirst && history === 'added') return '';
      const typeName = typeof type === 'string' ? kindOf(type).proto : `M${index}`;
      const declared = {
        plain: typeName,
        optional: `optional ${typeName}`,
        list: `repeated ${typeName}`,
        map: `map<string, ${typeName}>`,
      }[label];
      const line = `${declared} ${isFirst && history === 'renamed' ? `old_${name}` : name} = ${index + 1};`;
      return typeof type === 'string' ? line : `${message(typeName, type)} ${line}`;
    });
    return `message ${name} { ${lines.join(' ')} }`;
  };
  return `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/type/date.proto";
    enum Kind { NONE = 0; ${isFirst ? 'AMBER' : 'RED'} = 1; BLUE = 2; } ${message('Row', fields)}`;
}

export function sqlTypeOf({ type, label }: Pick<Field, 'type' | 'label'>): string {
  const one =
    typeof type === 'string'
      ? kindOf(type).sql
      : `STRUCT(${type.map((field) => `${field.name} ${sqlTypeOf(field)}`).join(', ')})`;
  return label === 'list' ? `${one}[]` : label === 'map' ? `MAP(VARCHAR, ${one})` : one;
}

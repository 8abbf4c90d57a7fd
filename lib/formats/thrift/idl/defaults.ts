import type { ColumnType } from '../../../schema/column';
import { BadRecordError } from '../../../schema/errors';
import { LIMITS } from '../../../schema/limits';
import { ORIGIN } from '../read-struct';
import { find, type Scope, typesOf } from './scope';
import type { Constant } from './syntax';

/** In one default. Constants that name one another can multiply. */
const MAX_VALUES = 100_000;
const UUID = /^\{?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\}?$/i;

type Convert = (constant: Constant, type: ColumnType) => unknown;

/** A constant in the JSON form of its type. Throws `BadRecordError`; the caller checks the result against the type. */
export function defaultOf(home: Scope, given: Constant, givenType: ColumnType): unknown {
  let values = 0;
  const convert = (scope: Scope, constant: Constant, type: ColumnType, steps: number): unknown => {
    if (steps > LIMITS.columnNesting) throw new BadRecordError('it is defined by itself, or nested too deeply');
    if (++values > MAX_VALUES) throw new BadRecordError(`it has more than ${MAX_VALUES} values`);
    const inner: Convert = (each, of) => convert(scope, each, of, steps + 1);
    switch (constant.kind) {
      case 'integer':
        return type.kind === 'boolean' ? constant.value !== 0n : String(constant.value);
      case 'boolean':
        return type.kind === 'boolean' || type.origin === 'string' ? constant.value : String(Number(constant.value));
      case 'double':
        return constant.value;
      case 'string':
        return textOf(constant.value, type);
      case 'list':
        if (constant.elements.length === 0 && type.kind !== 'list') return mapOf([], type, inner);
        return constant.elements.map((element) => inner(element, type.kind === 'list' ? type.element : type));
      case 'map':
        return mapOf(constant.entries, type, inner);
      case 'name': {
        const named = find(scope, constant.name, ({ constants }) => constants);
        if (named) return convert(named[1], named[0], type, steps + 1);
        const [number, name] = memberOf(scope, constant.name);
        if (type.kind === 'boolean') return number !== 0;
        return type.kind === 'string' ? name : number;
      }
    }
  };
  return convert(home, given, givenType, 0);
}

function textOf(text: string, type: ColumnType): string {
  if (text.includes('\uFFFD')) throw new BadRecordError('its text is not UTF-8: save the file as UTF-8');
  if (type.kind === 'binary') return Buffer.from(text).toString('base64');
  if (type.origin !== 'uuid') return text;
  const uuid = UUID.exec(text);
  if (!uuid) throw new BadRecordError(`${JSON.stringify(text)} is not a uuid`);
  return uuid[1].toLowerCase();
}

function mapOf(entries: readonly (readonly [Constant, Constant])[], type: ColumnType, inner: Convert): unknown {
  if (type.kind === 'map')
    return Object.fromEntries(entries.map(([key, value]) => [inner(key, type.key), inner(value, type.value)]));
  if (type.kind === 'struct') {
    const members = entries.map(([key, value]) => {
      const name = inner(key, { kind: 'string' });
      const field = type.fields.find((each) => each.name === name);
      if (!field) throw new BadRecordError(`the struct has no field ${JSON.stringify(name)}`);
      return [name, inner(value, field.type)];
    });
    return Object.fromEntries(members);
  }
  if (type.kind === 'list' && type.origin === 'map' && type.element.kind === 'struct') {
    const [keyType, valueType] = type.element.fields.map((field) => field.type);
    return entries.map(([key, value]) => ({ key: inner(key, keyType), value: inner(value, valueType) }));
  }
  if (entries.length === 0 && type.kind === 'list') return [];
  if (entries.length === 0 && type.origin === ORIGIN.empty) return true;
  throw new BadRecordError('it does not fit the type');
}

/** The member that `Enum.MEMBER` names. The enum may be included, or go by a typedef's name. */
function memberOf(scope: Scope, name: string): [number, string] {
  const dot = Math.max(0, name.lastIndexOf('.'));
  let found = find(scope, name.slice(0, dot), typesOf);
  for (let steps = 0; found && steps <= LIMITS.columnNesting; steps++) {
    const [definition, where] = found;
    const member = definition.kind === 'enum' && definition.members.find(([, each]) => each === name.slice(dot + 1));
    if (member) return member;
    if (definition.kind !== 'typedef' || definition.type.kind !== 'name') break;
    found = find(where, definition.type.name, typesOf);
  }
  throw new BadRecordError(`there is no constant ${name}${dot ? '' : `; an enum's member is written Enum.${name}`}`);
}

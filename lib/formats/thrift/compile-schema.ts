import { type Column, type ColumnType, isScalar, type ScalarType } from '../../schema/column';
import { BadRecordError, ConfigError } from '../../schema/errors';
import { suggestName } from '../../schema/field-path';
import { valueFromJson } from '../../schema/json-reader';
import { LIMITS } from '../../schema/limits';
import type { CompiledSchema, SchemaSettings } from '../format-entry';
import { defaultOf } from './idl/defaults';
import { find, readScope, type Scope, typesOf } from './idl/scope';
import type { Struct, TypeUse } from './idl/syntax';
import { ORIGIN } from './read-struct';

interface Walk {
  readonly settings: SchemaSettings;
  readonly notes: Set<string>;
  leaves: number;
}

/** The columns hold all that decoding needs, so the source has no content. */
export function compileThrift(settings: SchemaSettings): CompiledSchema {
  const scope = readScope(settings.schema, settings.importPaths);
  const namesIn = ({ types }: Scope): string[] =>
    [...types].flatMap(([name, definition]) => ('fields' in definition ? name : []));
  const own = namesIn(scope);
  const names = [
    ...own,
    ...scope.includes.flatMap(([prefix, included]) => namesIn(included).map((name) => `${prefix}.${name}`)),
  ];
  if (names.length === 0) throw new ConfigError(`${scope.path} defines no struct.`);
  const message = settings.message ?? (own.length === 1 ? own[0] : undefined);
  if (message === undefined) throw new ConfigError(`Set message to the struct of each record: ${names.join(', ')}.`);
  if (!names.includes(message))
    throw new ConfigError(`The schema has no struct "${message}". ${suggestName(message, names)}`);
  const [struct, where] = find(scope, message, typesOf) as [Struct, Scope];
  const walk: Walk = { settings, notes: new Set(), leaves: 0 };
  const fields = fieldsOf(walk, where, [struct]);
  for (const note of walk.notes) settings.onNote?.(note);
  return { source: { language: 'thrift', content: '', message }, fields };
}

function fieldsOf(walk: Walk, scope: Scope, path: readonly Struct[], steps = 0): Column[] {
  const struct = path[path.length - 1];
  const isUnion = struct.kind === 'union';
  const seen = new Set<string>();
  return struct.fields.map((field): Column => {
    const { name, id, plainId } = field;
    const place = `${scope.path}:${field.line}`;
    for (const mark of [`id ${id}`, `name ${name}`]) {
      if (seen.has(mark)) throw new ConfigError(`${place}: two fields of ${struct.name} have the ${mark}.`);
      seen.add(mark);
    }
    if (id !== plainId) {
      walk.notes.add(
        `${place}: ${name} is read by the id ${id}, as with thrift --allow-neg-keys. If the writer was compiled without that flag, give it the id ${plainId}.`,
      );
    }
    const type = typeOf(walk, scope, field.type, path, steps);
    const column = { name, id, type, ...(field.isRequired && !isUnion && { required: true as const }) };
    if (!field.default || isUnion) return column;
    try {
      const given = defaultOf(scope, field.default, type);
      valueFromJson(type, given);
      return { ...column, default: given, ...(isScalar(type) && { zero: true }) };
    } catch (error) {
      throw error instanceof BadRecordError
        ? new ConfigError(`${place}: the default of ${name}: ${error.message}.`)
        : error;
    }
  });
}

const BASE_TYPES = new Map<string, ScalarType>([
  ['bool', { kind: 'boolean', origin: 'bool' }],
  ['byte', { kind: 'int32', origin: 'i8' }],
  ['i8', { kind: 'int32', origin: 'i8' }],
  ['i16', { kind: 'int32', origin: 'i16' }],
  ['i32', { kind: 'int32', origin: 'i32' }],
  ['i64', { kind: 'int64', origin: 'i64' }],
  ['double', { kind: 'double', origin: 'double' }],
  ['string', { kind: 'string', origin: 'string' }],
  ['binary', { kind: 'binary', origin: 'binary' }],
  ['uuid', { kind: 'string', origin: 'uuid' }],
]);

function typeOf(walk: Walk, scope: Scope, type: TypeUse, path: readonly Struct[], steps = 0): ColumnType {
  const place = `${scope.path}:${type.line}`;
  if (++walk.leaves > 4 * LIMITS.leafColumns || steps + path.length > 4 * LIMITS.columnNesting) {
    throw new ConfigError(
      `${place}: the type expands past the limits of a table. Lower recursionDepth, or look for a typedef of itself.`,
    );
  }
  const inner = (each: TypeUse, where = scope): ColumnType => typeOf(walk, where, each, path, steps + 1);
  if (type.kind === 'list') return { kind: 'list', origin: 'list', element: inner(type.element) };
  if (type.kind === 'map') {
    const [key, value] = [inner(type.key), inner(type.value)];
    if (isScalar(key) && key.kind !== 'double') return { kind: 'map', origin: 'map', key, value };
    const fields = [
      { name: 'key', id: 1, type: key },
      { name: 'value', id: 2, type: value },
    ];
    return { kind: 'list', origin: 'map', element: { kind: 'struct', origin: 'struct', fields } };
  }

  // Older files define `uuid` themselves. The other base types are reserved words.
  const found = find(scope, type.name, typesOf);
  if (!found) {
    const base = BASE_TYPES.get(type.name);
    if (base) return base;
    const known = [...scope.types.keys(), ...BASE_TYPES.keys()];
    throw new ConfigError(`${place}: there is no type "${type.name}". ${suggestName(type.name, known)}`);
  }
  const [definition, where] = found;
  if (definition.kind === 'typedef') return inner(definition.type, where);
  if (definition.kind === 'enum') {
    const symbols = [...new Map(definition.members.toReversed())].reverse();
    return walk.settings.enums === 'number'
      ? { kind: 'int32', origin: 'enum' }
      : { kind: 'string', origin: 'enum', symbols };
  }
  if (definition.fields.length === 0) return { kind: 'boolean', origin: ORIGIN.empty };
  if (path.filter((above) => above === definition).length >= walk.settings.recursionDepth)
    return { kind: 'binary', origin: ORIGIN.serialized };
  return { kind: 'struct', origin: 'struct', fields: fieldsOf(walk, where, [...path, definition], steps) };
}

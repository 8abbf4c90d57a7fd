import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import {
  type ConstValue,
  type EnumDefinition,
  type FunctionType,
  type Identifier,
  type IntConstant,
  type InterfaceWithFields,
  parse,
  SyntaxType,
  type ThriftStatement,
} from '@creditkarma/thrift-parser';
import { type Column, type ColumnType, isScalar, type ScalarType } from '../../schema/column';
import { BadRecordError, ConfigError } from '../../schema/errors';
import { suggestName } from '../../schema/field-path';
import { valueFromJson } from '../../schema/json-reader';
import { LIMITS } from '../../schema/limits';
import type { CompiledSchema, SchemaSettings } from '../format-entry';
import { ORIGIN } from './read-struct';

/** One file's definitions, and the files that it includes by the prefix of their names. */
interface Scope {
  readonly path: string;
  readonly definitions: ReadonlyMap<string, ThriftStatement>;
  readonly includes: Map<string, Scope>;
}

interface Walk {
  readonly settings: SchemaSettings;
  leaves: number;
}

const STRUCTS: readonly SyntaxType[] = [
  SyntaxType.StructDefinition,
  SyntaxType.UnionDefinition,
  SyntaxType.ExceptionDefinition,
];

/** The columns hold all that decoding needs, so the source has no content. */
export function compileThrift(settings: SchemaSettings): CompiledSchema {
  const scope = readScope(settings.schema, settings.importPaths, new Map());
  const namesIn = ({ definitions }: Scope): string[] =>
    [...definitions].flatMap(([name, { type }]) => (STRUCTS.includes(type) ? name : []));
  const own = namesIn(scope);
  const names = [
    ...own,
    ...[...scope.includes].flatMap(([prefix, included]) => namesIn(included).map((name) => `${prefix}.${name}`)),
  ];
  const message = settings.message ?? (own.length === 1 ? own[0] : undefined);
  if (message === undefined)
    throw new ConfigError(`Set message to the struct of each record: ${names.join(', ') || 'the schema has none'}.`);
  if (!names.includes(message))
    throw new ConfigError(`The schema has no struct "${message}". ${suggestName(message, names)}`);
  const [struct, where] = find(scope, message) as [InterfaceWithFields, Scope];
  return {
    source: { language: 'thrift', content: '', message },
    fields: fieldsOf({ settings, leaves: 0 }, where, [struct]),
  };
}

function readScope(path: string, importPaths: readonly string[], read: Map<string, Scope>): Scope {
  const known = read.get(path);
  if (known) return known;
  const body = parseFile(path);
  const definitions = new Map(
    body.flatMap((each) =>
      'name' in each && each.type !== SyntaxType.NamespaceDefinition ? [[each.name.value, each]] : [],
    ),
  );
  const scope: Scope = { path, definitions, includes: new Map() };
  read.set(path, scope);
  for (const statement of body) {
    if (statement.type !== SyntaxType.IncludeDefinition) continue;
    const name = statement.path.value;
    const found = [dirname(path), ...importPaths].map((folder) => resolve(folder, name)).find(existsSync);
    if (!found)
      throw new ConfigError(
        `${path}:${statement.loc.start.line}: there is no "${name}" to include. Add its folder to importPaths.`,
      );
    scope.includes.set(basename(name, '.thrift'), readScope(found, importPaths, read));
  }
  return scope;
}

function parseFile(path: string): ThriftStatement[] {
  // The parser knows no `namespace *`, and namespaces play no part here.
  const text = new TextDecoder()
    .decode(readFileSync(path))
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \t]*namespace[ \t]+\*[ \t]+[\w.]+/gm, '');
  const { log, error } = console;
  // It prints its errors besides returning them.
  console.log = console.error = (): void => {};
  try {
    const document = parse(text);
    if (document.type === SyntaxType.ThriftDocument) return document.body;
    throw new ConfigError(`${path}:${document.errors[0].loc.start.line}: ${document.errors[0].message}`);
  } finally {
    Object.assign(console, { log, error });
  }
}

function find(scope: Scope, name: string): [ThriftStatement, Scope] | undefined {
  const own = scope.definitions.get(name);
  const included = scope.includes.get(name.slice(0, Math.max(0, name.lastIndexOf('.'))));
  const theirs = included?.definitions.get(name.slice(name.lastIndexOf('.') + 1));
  return own ? [own, scope] : included && theirs && [theirs, included];
}

function fieldsOf(walk: Walk, scope: Scope, path: readonly InterfaceWithFields[]): Column[] {
  const struct = path[path.length - 1];
  const isUnion = struct.type === SyntaxType.UnionDefinition;
  const ids = new Set<number>();
  let implicitId = 0;
  return struct.fields.map(({ name, fieldID, fieldType, requiredness, defaultValue }): Column => {
    const place = `${scope.path}:${name.loc.start.line}`;
    const id = fieldID?.value ?? --implicitId;
    if (ids.has(id)) throw new ConfigError(`${place}: two fields of ${struct.name.value} have the id ${id}.`);
    ids.add(id);
    const type = typeOf(walk, scope, fieldType, path);
    const column = {
      name: name.value,
      id,
      type,
      ...(requiredness === 'required' && !isUnion && { required: true as const }),
    };
    if (!defaultValue || isUnion) return column;
    try {
      const given = constantOf(scope, defaultValue, type);
      valueFromJson(type, given);
      return { ...column, default: given, ...(isScalar(type) && { zero: true }) };
    } catch (error) {
      throw error instanceof BadRecordError
        ? new ConfigError(`${place}: the default of ${name.value}: ${error.message}.`)
        : error;
    }
  });
}

const BASE_TYPES: Partial<Record<SyntaxType, ScalarType>> = {
  [SyntaxType.BoolKeyword]: { kind: 'boolean', origin: 'bool' },
  [SyntaxType.ByteKeyword]: { kind: 'int32', origin: 'i8' },
  [SyntaxType.I8Keyword]: { kind: 'int32', origin: 'i8' },
  [SyntaxType.I16Keyword]: { kind: 'int32', origin: 'i16' },
  [SyntaxType.I32Keyword]: { kind: 'int32', origin: 'i32' },
  [SyntaxType.I64Keyword]: { kind: 'int64', origin: 'i64' },
  [SyntaxType.DoubleKeyword]: { kind: 'double', origin: 'double' },
  [SyntaxType.StringKeyword]: { kind: 'string', origin: 'string' },
  [SyntaxType.BinaryKeyword]: { kind: 'binary', origin: 'binary' },
};

function typeOf(
  walk: Walk,
  scope: Scope,
  type: FunctionType,
  path: readonly InterfaceWithFields[],
  steps = 0,
): ColumnType {
  const place = `${scope.path}:${type.loc.start.line}`;
  if (++walk.leaves > 4 * LIMITS.leafColumns || steps > 4 * LIMITS.columnNesting) {
    throw new ConfigError(
      `${place}: the type expands past the limits of a table. Lower recursionDepth, or look for a typedef of itself.`,
    );
  }
  const inner = (each: FunctionType, where = scope): ColumnType => typeOf(walk, where, each, path, steps + 1);
  if (type.type === SyntaxType.ListType || type.type === SyntaxType.SetType)
    return { kind: 'list', origin: 'list', element: inner(type.valueType) };
  if (type.type === SyntaxType.MapType) {
    const [key, value] = [inner(type.keyType), inner(type.valueType)];
    if (isScalar(key) && key.kind !== 'double') return { kind: 'map', origin: 'map', key, value };
    const fields = [
      { name: 'key', id: 1, type: key },
      { name: 'value', id: 2, type: value },
    ];
    return { kind: 'list', origin: 'map', element: { kind: 'struct', origin: 'struct', fields } };
  }
  const base = BASE_TYPES[type.type];
  if (base) return base;

  const { value: name } = type as Identifier;
  const [definition, where] = find(scope, name) ?? [];
  if (!definition && name === 'uuid') return { kind: 'string', origin: 'uuid' };
  if (definition?.type === SyntaxType.TypedefDefinition) return inner(definition.definitionType, where);
  if (definition?.type === SyntaxType.EnumDefinition) {
    const symbols = [...new Map(membersOf(definition).toReversed())].reverse();
    return walk.settings.enums === 'number'
      ? { kind: 'int32', origin: 'enum' }
      : { kind: 'string', origin: 'enum', symbols };
  }
  if (!definition || !where || !STRUCTS.includes(definition.type)) {
    throw new ConfigError(
      `${place}: there is no type "${name}". ${suggestName(name ?? '', [...scope.definitions.keys()])}`,
    );
  }
  const struct = definition as InterfaceWithFields;
  if (struct.fields.length === 0) return { kind: 'boolean', origin: ORIGIN.empty };
  if (path.filter((above) => above === struct).length >= walk.settings.recursionDepth)
    return { kind: 'binary', origin: ORIGIN.serialized };
  return { kind: 'struct', origin: 'struct', fields: fieldsOf(walk, where, [...path, struct]) };
}

function integerOf({ value: { value: text } }: IntConstant): bigint {
  return text.startsWith('-') ? -BigInt(text.slice(1)) : BigInt(text.replace('+', ''));
}

function membersOf({ members }: EnumDefinition): [number, string][] {
  let number = -1;
  return members.map(({ name, initializer }) => {
    number = initializer ? Number(integerOf(initializer)) : number + 1;
    return [number, name.value];
  });
}

/** A constant in the JSON form of `type`. */
function constantOf(scope: Scope, constant: ConstValue, type: ColumnType, steps = 0): unknown {
  if (steps > LIMITS.columnNesting) throw new BadRecordError('it is defined by itself');
  const inner = (each: ConstValue, of: ColumnType, where = scope): unknown => constantOf(where, each, of, steps + 1);
  switch (constant.type) {
    case SyntaxType.IntConstant:
      return type.kind === 'boolean' ? integerOf(constant) !== 0n : String(integerOf(constant));
    case SyntaxType.DoubleConstant:
      return Number(constant.value.value);
    case SyntaxType.StringLiteral:
      return type.kind === 'binary' ? Buffer.from(constant.value).toString('base64') : constant.value;
    case SyntaxType.ConstList:
      return constant.elements.map((element) => inner(element, type.kind === 'list' ? type.element : type));
    case SyntaxType.ConstMap: {
      if (type.kind === 'list' && type.element.kind === 'struct') {
        const [key, value] = type.element.fields.map((field) => field.type);
        return constant.properties.map(({ name, initializer }) => ({
          key: inner(name, key),
          value: inner(initializer, value),
        }));
      }
      const entries = constant.properties.map(({ name, initializer }) => {
        const key = inner(name, type.kind === 'map' ? type.key : { kind: 'string' });
        const value =
          type.kind === 'map'
            ? type.value
            : type.kind === 'struct' && type.fields.find((field) => field.name === key)?.type;
        return [key, inner(initializer, value || type)];
      });
      return Object.fromEntries(entries);
    }
    case SyntaxType.Identifier: {
      const { value: name } = constant;
      const [definition, where] =
        find(scope, name) ?? find(scope, name.slice(0, Math.max(0, name.lastIndexOf('.')))) ?? [];
      if (definition?.type === SyntaxType.ConstDefinition) return inner(definition.initializer, type, where);
      const member =
        definition?.type === SyntaxType.EnumDefinition &&
        membersOf(definition).find(([, each]) => name.endsWith(`.${each}`));
      if (!member) throw new BadRecordError(`there is no constant ${name}`);
      return type.kind === 'string' ? member[1] : member[0];
    }
    default:
      return constant.value;
  }
}

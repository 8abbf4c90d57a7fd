import type { DescMessage } from '@bufbuild/protobuf';
import { type Column, PARENT_COLUMN } from '../../../schema/column';
import { ConfigError } from '../../../schema/errors';
import { listNames, nearestName, splitFieldPath } from '../../../schema/field-path';
import type { SourceSchema, Unpack } from '../../../schema/table-schema';
import { fieldsIn } from '../any/routes';
import { ANY, ROW_PATH, typeNameIn, unpackedNumber } from '../any/unpacked-fields';
import { type MappingOptions, protobufColumns } from '../columns';
import { openDescriptors } from '../descriptors';

/** The `unpack` setting as a table stores it: dotted paths of columns, and full names of types. */
export function resolveUnpack(source: SourceSchema, given: Unpack, options: MappingOptions): Unpack {
  if (Object.keys(given).length === 0) return {};
  const { registry, row, rowsPath } = openDescriptors(source);
  const messages = [...registry].filter((type) => type.kind === 'message');
  const rows = rowsPath.map(({ name }) => name).join('.');
  const entries = Object.entries(given).map(([path, names]) => {
    const dotted = splitFieldPath(path).join('.');
    return { path: row.typeName === ANY && dotted === rows ? ROW_PATH : dotted, names };
  });

  // An Any inside a listed type is a column only once that type is, and its path is longer.
  const unpack = new Map<string, string[]>();
  for (const { path, names } of entries.sort((a, b) => a.path.length - b.path.length)) {
    checkPath(path, anyPaths({ ...source, unpack: Object.fromEntries(unpack) }, options));
    const types = names.map((name) => findType(messages, name, path));
    unpack.set(path, [...new Set([...(unpack.get(path) ?? []), ...types])]);
    checkNumbers([...unpack.values()].flat());
  }
  return Object.fromEntries(unpack);
}

/** The paths of the columns that are an Any, or a list or a map of them. */
function anyPaths(source: SourceSchema, options: MappingOptions): string[] {
  const { record, row, fieldsOf } = openDescriptors(source);
  const pathsIn = (owner: DescMessage, columns: readonly Column[], prefix: string): string[] =>
    columns.flatMap(({ name, id, type }) => {
      const message = id === undefined && name === PARENT_COLUMN ? record : fieldsOf(owner).get(id ?? 0)?.message;
      if (!message) return [];
      const below = pathsIn(message, fieldsIn(type), `${prefix}${name}.`);
      return message.typeName === ANY ? [prefix + name, ...below] : below;
    });
  return [...(row.typeName === ANY ? [ROW_PATH] : []), ...pathsIn(row, protobufColumns(source, options), '')];
}

function checkPath(path: string, choices: readonly string[]): void {
  if (choices.includes(path)) return;
  const fix = choices.length > 0 ? `Choose from: ${listNames(choices)}.` : 'The table has none, so leave unpack out.';
  throw new ConfigError(`unpack "${path}" is not a column of type ${ANY}. ${fix}`);
}

function findType(messages: readonly DescMessage[], given: string, path: string): string {
  const name = typeNameIn(given).replace(/^\./, '');
  const names = messages.map(({ typeName }) => typeName).sort();
  if (names.includes(name)) return name;
  const matches = names.filter((typeName) => typeName.endsWith(`.${name}`));
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) {
    throw new ConfigError(`unpack "${path}": "${given}" is ambiguous. Give one of: ${listNames(matches)}.`);
  }
  const nearest = nearestName(name, [...names, ...messages.map((message) => message.name)]);
  throw new ConfigError(
    `unpack "${path}": the schema has no message "${given}".${nearest ? ` Did you mean ${nearest}?` : ''} ` +
      'For a type in another file, set schema to a folder that holds both, or import that file.',
  );
}

function checkNumbers(typeNames: readonly string[]): void {
  const owners = new Map<number, string>();
  for (const name of new Set(typeNames)) {
    const rival = owners.get(unpackedNumber(name));
    if (rival) throw new ConfigError(`unpack: ${rival} and ${name} would get one column number. Leave one out.`);
    owners.set(unpackedNumber(name), name);
  }
}

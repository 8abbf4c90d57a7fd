import { readFileSync, statSync } from 'node:fs';
import { create, createFileRegistry, type DescMessage, type FileRegistry, fromBinary } from '@bufbuild/protobuf';
import { type FileDescriptorProto, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { ConfigError } from '../../../schema/errors';
import { listNames, nearestName } from '../../../schema/field-path';
import type { SourceSchema } from '../../../schema/table-schema';
import type { SchemaSettings } from '../../format-entry';
import { encodeFiles, openDescriptors } from '../descriptors';
import { findRowsPath } from '../rows/find-path';
import { absentImportsNote, buildWithoutAbsent, withoutAbsent } from './absent-imports';
import { buildDescriptors } from './buf';
import { DATE_SOURCE, gatherSources, isBuiltIn } from './sources';
import { storedSource } from './stored-source';

interface Compiled {
  /** Each after its imports. */
  readonly files: FileDescriptorProto[];
  /** The names of the user's own files, whose messages a short name means first. */
  readonly entries: readonly string[];
  /** The imports that were not found, and that no field needs. */
  readonly absent: readonly string[];
}

/** Compiles a schema as the user has it. This may run the buf binary, so nothing in a function imports it. */
export function compileSource(settings: SchemaSettings): SourceSchema {
  const { schema, importPaths } = settings;
  const isText = statSync(schema).isDirectory() || /\.proto\d?$/i.test(schema);
  const { files, entries, absent } = isText ? compileText(schema, importPaths) : readDescriptorSet(schema);
  if (absent.length > 0) settings.onNote?.(absentImportsNote(absent));
  const message = chooseMessage(registryOf(files, schema), entries, settings).typeName;
  const source = { language: 'protobuf', content: encodeFiles(files), message };
  const rows = settings.rows !== undefined && { rows: findRowsPath(openDescriptors(source), settings.rows) };
  return storedSource({ ...source, ...rows }, settings);
}

function compileText(schema: string, importPaths: readonly string[]): Compiled {
  const gathered = gatherSources(schema, importPaths);
  const { sources, entries, absent } = gathered;
  const files = absent.length > 0 ? buildWithoutAbsent(gathered) : buildDescriptors(sources);
  return { files, entries, absent: absent.map(({ name }) => name) };
}

function readDescriptorSet(path: string): Compiled {
  const parsed = parseDescriptorSet(path);
  const missing = new Set(parsed.flatMap(({ dependency }) => dependency));
  for (const { name } of parsed) missing.delete(name);
  const absent = [...missing].filter((name) => !isBuiltIn(name));
  for (const name of absent) missing.delete(name);
  const given = absent.length > 0 ? parsed.map((file) => withoutAbsent(file, absent)) : parsed;
  const text = [...missing].map((name) => `import ${JSON.stringify(name)};`).join('\n');
  const supplied = missing.size > 0 ? buildDescriptors([{ name: 'imports.proto', path, text }, DATE_SOURCE]) : [];

  // Sets joined with `cat` repeat files, and not every tool writes imports first.
  const unplaced = new Map([...supplied, ...given].map((file) => [file.name, file]));
  const files: FileDescriptorProto[] = [];
  const place = (name: string): void => {
    const file = unplaced.get(name);
    if (!file) return;
    unplaced.delete(name);
    file.dependency.forEach(place);
    files.push(file);
  };
  const names = given.map(({ name }) => name);
  names.forEach(place);
  if (absent.length > 0) {
    const fix = `It lacks its imports ${listNames(absent)}. Build it with protoc --include_imports.`;
    registryOf(files, path, ` ${fix}`);
  }
  return { files, entries: names.filter((name) => !isBuiltIn(name)), absent };
}

function parseDescriptorSet(path: string): FileDescriptorProto[] {
  const bytes = readFileSync(path);
  let files: FileDescriptorProto[];
  try {
    files = fromBinary(FileDescriptorSetSchema, bytes, { readUnknownFields: false }).file;
  } catch {
    files = [];
  }
  if (files.length > 0 && files.every(({ name }) => name !== '')) return files;
  throw new ConfigError(
    `${path} is not a schema. Give a .proto file, a folder of them, or a binary descriptor set ` +
      '(protoc --include_imports --descriptor_set_out, or buf build -o).',
  );
}

function registryOf(files: FileDescriptorProto[], path: string, fix = ''): FileRegistry {
  try {
    return createFileRegistry(create(FileDescriptorSetSchema, { file: files }));
  } catch (error) {
    throw new ConfigError(`The schema ${path} cannot be used: ${(error as Error).message}.${fix}`);
  }
}

function chooseMessage(
  registry: FileRegistry,
  entries: readonly string[],
  { message: name, guessMessage }: SchemaSettings,
): DescMessage {
  const all = [...registry].filter((type) => type.kind === 'message');
  const own = all.filter(({ file }) => entries.includes(file.proto.name) && !isBuiltIn(file.proto.name));
  const list = (messages: DescMessage[]): string => listNames(messages.map(({ typeName }) => typeName).sort());
  if (name === undefined) {
    const topLevel = own.filter(({ parent }) => !parent);
    if (topLevel.length === 1) return topLevel[0];
    // The others are then its parts.
    const roots = topLevel.filter(
      (type) => !own.some((other) => other !== type && other.fields.some(({ message }) => message === type)),
    );
    if (guessMessage && roots.length === 1) return roots[0];
    if (topLevel.length === 0) throw new ConfigError('The schema defines no message.');
    throw new ConfigError(
      `The schema has several messages. Set message to the type of each record: ${list(topLevel)}.`,
    );
  }

  const exact = registry.getMessage(name.replace(/^\./, ''));
  if (exact) return exact;
  for (const messages of [own, all]) {
    const matches = messages.filter(({ typeName }) => typeName.endsWith(`.${name}`));
    if (matches.length === 1) return matches[0];
    if (matches.length > 1) throw new ConfigError(`message "${name}" is ambiguous. Give one of: ${list(matches)}.`);
  }
  const nearest = nearestName(
    name,
    own.flatMap((message) => [message.typeName, message.name]),
  );
  if (all.length === 0) throw new ConfigError(`The schema has no message "${name}", nor any other.`);
  const hint = nearest === undefined ? '' : ` Did you mean ${nearest}?`;
  throw new ConfigError(
    `The schema has no message "${name}".${hint} Its messages are: ${list(own.length ? own : all)}.`,
  );
}

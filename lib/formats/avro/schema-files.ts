import { closeSync, openSync, readdirSync, readSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ConfigError } from '../../schema/errors';
import type { SchemaSettings } from '../format-entry';
import { readTextFile } from '../text-file';
import { HEADER_BYTES, isContainer } from './header';
import { headerSchema } from './header-schema';
import { KINDS } from './schema-nodes';

interface Declared {
  readonly type?: unknown;
  readonly name?: string;
  readonly namespace?: string;
  readonly items?: unknown;
  readonly values?: unknown;
  readonly fields?: readonly Declared[];
}

/** A named type, and where it stands. */
interface Definition {
  readonly json: Declared;
  readonly fullName: string;
  readonly namespace: string;
  readonly file: string;
}

/** The schema of an .avsc or a data file, with each type that other files define put where it is first used. */
export function loadSchema({ schema: path, importPaths, message }: SchemaSettings): unknown {
  const json = readSchema(path);
  const defined = new Map<string, Definition>();
  let others: Definition[] | undefined;
  const unreadable: string[] = [];

  const find = (names: readonly string[], file: string): Definition => {
    others ??= [path, ...filesNear(path, importPaths)].flatMap((each) => {
      try {
        return definitionsIn(readSchema(each), '', each);
      } catch {
        unreadable.push(each);
        return [];
      }
    });
    const name = names.find((each) => others?.some(({ fullName }) => fullName === each));
    const [first, ...twins] = others.filter(({ fullName }) => fullName === name);
    for (const twin of twins) checkSame(first, twin);
    if (first) return first;
    throw new ConfigError(
      `${file} is not an Avro schema on its own: it uses the type ${names[0]}, which no .avsc file beside the schema or under importPaths defines. ` +
        `Add its folder to importPaths, or correct the name.${unreadable.length > 0 ? ` Not JSON: ${unreadable.join(', ')}.` : ''}`,
    );
  };

  const inline = (schema: unknown, namespace: string, file: string): unknown => {
    if (Array.isArray(schema)) return schema.map((branch) => inline(branch, namespace, file));
    if (typeof schema === 'string') {
      const names = namespace && !schema.includes('.') ? [`${namespace}.${schema}`, schema] : [schema];
      if (KINDS.test(schema) || names.some((name) => defined.has(name))) return schema;
      const found = find(names, file);
      return inline({ ...found.json, namespace: found.namespace }, namespace, found.file);
    }
    if (typeof schema !== 'object' || schema === null) return schema;
    const declared = schema as Declared;
    if (!KINDS.test(String(declared.type)) || typeof declared.type !== 'string')
      return isDefined(declared.type, namespace) ? schema : inline(declared.type, namespace, file);
    if (declared.type === 'array') return { ...declared, items: inline(declared.items, namespace, file) };
    if (declared.type === 'map') return { ...declared, values: inline(declared.values, namespace, file) };
    const own = definitionOf(declared, namespace, file);
    if (!own) return schema;
    const earlier = defined.get(own.fullName);
    if (earlier) {
      checkSame(earlier, own);
      return own.fullName;
    }
    defined.set(own.fullName, own);
    if (!Array.isArray(declared.fields)) return schema;
    const fields = declared.fields.map((field) => ({ ...field, type: inline(field?.type, own.namespace, file) }));
    return { ...declared, fields };
  };
  const isDefined = (name: unknown, namespace: string): boolean =>
    typeof name === 'string' && (defined.has(name) || defined.has(`${namespace}.${name}`));

  return inline(Array.isArray(json) ? chooseRecord(json, path, message) : json, '', path);
}

function readSchema(path: string): unknown {
  const head = Buffer.allocUnsafe(HEADER_BYTES);
  const file = openSync(path, 'r');
  try {
    const size = readSync(file, head, 0, HEADER_BYTES, 0);
    if (isContainer(head.subarray(0, size))) return headerSchema(head.subarray(0, size));
    return JSON.parse(readTextFile(path), (key, value) => {
      if ((key === 'default' || key === 'aliases') && JSON.stringify(value).includes('\ufffd'))
        throw new Error(`the text of its "${key}" is not UTF-8. Save the file as UTF-8`);
      return value;
    });
  } catch (error) {
    throw new ConfigError(`${path} is not an Avro schema: ${(error as Error).message.replace(/\.$/, '')}.`);
  } finally {
    closeSync(file);
  }
}

/** A file may list several types. The table's is `message`, or else the one record that no other names. */
function chooseRecord(list: readonly Declared[], path: string, message?: string): unknown {
  const records = list.flatMap((each) => (each?.type === 'record' && definitionOf(each, '', path)) || []);
  if (records.length === 0) return list;
  const isUsed = ({ json, fullName }: Definition): boolean => {
    const rest = JSON.stringify(
      list.filter((each) => each !== json).map((each) => each?.fields?.map(({ type }) => type)),
    );
    return [fullName, json.name].some((name) => rest.includes(`"${name}"`));
  };
  const chosen = records.filter((each) =>
    message ? [each.fullName, each.json.name].includes(message) : !isUsed(each),
  );
  if (chosen.length === 1) return chosen[0].json;
  throw new ConfigError(
    `${path} describes a union, but a table's schema is one record. Set message to one of: ${records.map(({ fullName }) => fullName).join(', ')}.`,
  );
}

function filesNear(path: string, importPaths: readonly string[]): string[] {
  const within = (folder: string, recursive: boolean): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const each = join(folder, entry.name);
      if (entry.isDirectory()) return recursive && !/^(\.|node_modules$)/.test(entry.name) ? within(each, true) : [];
      return /\.avsc$/i.test(each) ? [realpathSync(each)] : [];
    });
  const files = [...within(dirname(path), false), ...importPaths.flatMap((folder) => within(folder, true))];
  return [...new Set(files)].filter((file) => file !== realpathSync(path)).sort();
}

function definitionOf(json: Declared, outer: string, file: string): Definition | undefined {
  if (typeof json.name !== 'string' || !/^(record|error|enum|fixed)$/.test(String(json.type))) return undefined;
  const [, namespace = json.namespace ?? outer, name] = /^(?:(.*)\.)?(.*)$/s.exec(json.name) ?? [];
  return { json, namespace, file, fullName: namespace ? `${namespace}.${name}` : name };
}

function definitionsIn(schema: unknown, namespace: string, file: string): Definition[] {
  if (Array.isArray(schema)) return schema.flatMap((each) => definitionsIn(each, namespace, file));
  if (typeof schema !== 'object' || schema === null) return [];
  const { type, items, values, fields } = schema as Declared;
  const own = definitionOf(schema, namespace, file);
  const inner = [type, items, values, fields?.map((field) => field.type)];
  return [...(own ? [own] : []), ...definitionsIn(inner, own?.namespace ?? namespace, file)];
}

/** What a type says of its values. The named types in it are only named, whether they are defined there or elsewhere. */
function outlineOf({ json }: Definition): string {
  const shortName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
  return JSON.stringify(json, (key, value) => {
    if (typeof value === 'string') return key === 'default' ? value : shortName(value);
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    if (value !== json && definitionOf(value, '', '')) return shortName(value.name);
    const keys = Object.keys(value).filter((each) => each !== 'doc' && each !== 'namespace');
    return Object.fromEntries(keys.sort().map((each) => [each, value[each]]));
  });
}

/** Tools copy a type into each file that uses it, so only copies that differ are a fault. */
function checkSame(first: Definition, second: Definition): void {
  if (outlineOf(first) === outlineOf(second)) return;
  throw new ConfigError(
    `The type ${first.fullName} is defined twice, in different ways: in ${first.file} and in ${second.file}. Keep one of them.`,
  );
}

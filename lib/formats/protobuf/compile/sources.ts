import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { ConfigError } from '../../../schema/errors';
import { readTextFile } from '../../text-file';
import { type BufModule, bufModules, type ProtoSource } from './buf';
import { blank } from './strip-options';

export interface GatheredSources {
  readonly sources: readonly ProtoSource[];
  /** The names of the files that the user pointed at, as opposed to those that they import. */
  readonly entries: readonly string[];
  /** The imports that were not found, and where they stood. The sources lack them. */
  readonly absent: readonly { readonly name: string; readonly path: string; readonly line: number }[];
}

/** Date has a column type of its own, but is not among the types that compilers bring along. */
export const DATE_SOURCE: ProtoSource = {
  name: 'google/type/date.proto',
  path: 'google/type/date.proto',
  text: 'syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
};

export function isBuiltIn(name: string): boolean {
  return name.startsWith('google/protobuf/') || name === DATE_SOURCE.name;
}

/** Comments and strings are matched too, so that an import inside one is passed over. */
const IMPORT =
  /\/\/.*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(\bimport\s*(?:(?:public|weak|option)\s*)?)["']([^"'\n]+)["']/g;

/** Reads a `.proto` file, or every one in a folder or buf module, and all that they import. */
export function gatherSources(schema: string, importPaths: readonly string[]): GatheredSources {
  const isFolder = statSync(schema).isDirectory();
  const modules = modulesAround(isFolder ? schema : dirname(schema));
  const entries = isFolder ? protoFilesIn(schema).filter((path) => belongs(path, modules)) : [schema];
  if (entries.length === 0) throw new ConfigError(`The folder ${schema} holds no .proto file.`);
  const moduleRoots = modules.map(({ root }) => root);
  const roots = [...moduleRoots, ...(isFolder ? [schema] : []), ...importPaths];

  // A file gets one name however it is reached, and its importers are rewritten to use that name.
  const names = new Map<string, string>();
  const taken = new Set<string>();
  const nameOf = (path: string, wanted: string): string => {
    const real = realpathSync(path);
    let name = names.get(real);
    if (name === undefined) {
      name = wanted
        .split(/[/\\]/)
        .filter((part) => !['', '.', '..'].includes(part))
        .join('/');
      if (!name.endsWith('.proto')) name += '.proto';
      while (taken.has(name.toLowerCase())) name = `_/${name}`;
      names.set(real, name);
      taken.add(name.toLowerCase());
    }
    return name;
  };

  const texts = new Map<string, { path: string; text: string }>();
  const pending = [...entries];
  const absent: GatheredSources['absent'][number][] = [];
  let needsDate = false;
  for (const path of pending) {
    if (texts.has(realpathSync(path))) continue;
    const original = readText(path);
    const text = original.replace(IMPORT, (match, keyword?: string, name?: string, offset = 0) => {
      if (name === undefined) return match;
      const found =
        findImport(name, path, roots) ??
        onlyEndingIn(
          name,
          entries.filter((entry) => entry !== path),
        );
      if (found) {
        pending.push(found);
        return `${keyword}"${nameOf(found, name)}"`;
      }
      needsDate ||= name === DATE_SOURCE.name;
      if (isBuiltIn(name)) return match;
      absent.push({ name, path, line: original.slice(0, offset).split('\n').length });
      return blank(match);
    });
    texts.set(realpathSync(path), { path, text });
  }

  const ownName = (path: string): string =>
    isFolder ? relative(moduleRoots.find((root) => isInside(path, root)) ?? schema, path) : basename(path);
  const sources = [...texts.values()].map(({ path, text }) => ({ name: nameOf(path, ownName(path)), path, text }));
  if (needsDate && !taken.has(DATE_SOURCE.name)) sources.push(DATE_SOURCE);
  return { sources, absent, entries: entries.map((path) => nameOf(path, ownName(path))) };
}

/** Looks in the declared roots, then beside the importing file and in each folder above it. */
function findImport(name: string, importer: string, roots: readonly string[]): string | undefined {
  return [...roots, ...foldersAbove(dirname(importer))]
    .map((root) => join(root, name))
    .find((path) => path !== importer && existsSync(path) && statSync(path).isFile());
}

/** A folder may hold several import roots side by side, such as `src` and `third_party`. */
function onlyEndingIn(name: string, paths: readonly string[]): string | undefined {
  const matches = paths.filter((path) => path.endsWith(join(sep, name)));
  return matches.length === 1 ? matches[0] : undefined;
}

function foldersAbove(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersAbove(dirname(folder))];
}

/** The modules of the buf workspace or module that `folder` is in, if any. */
function modulesAround(folder: string): BufModule[] {
  const nearest = (name: string): string | undefined =>
    foldersAbove(folder)
      .map((above) => join(above, name))
      .find((path) => existsSync(path));
  const config = nearest('buf.work.yaml') ?? nearest('buf.yaml');
  const modules = config ? bufModules(config) : [];
  return modules.some(({ root }) => isInside(folder, root) || isInside(root, folder)) ? modules : [];
}

function belongs(path: string, modules: readonly BufModule[]): boolean {
  const inAny = (folders: readonly string[]): boolean => folders.some((folder) => isInside(path, folder));
  if (modules.length === 0) return true;
  return modules.some(({ root, includes, excludes }) => inAny(includes.length ? includes : [root]) && !inAny(excludes));
}

function isInside(path: string, folder: string): boolean {
  return join(path, sep).startsWith(join(folder, sep));
}

function protoFilesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return protoFilesIn(path);
      return entry.name.endsWith('.proto') ? [path] : [];
    })
    .sort();
}

/** To the compiler, a file whose lines all end in a carriage return is one line, which a comment would swallow. */
function readText(path: string): string {
  const text = readTextFile(path);
  return text.includes('\n') ? text : text.replaceAll('\r', '\n');
}

import { statSync } from 'node:fs';
import { dirname, parse, resolve } from 'node:path';
import { ConfigError } from '../../../schema/errors';
import { readTextFile } from '../../text-file';
import { parseIdl } from './parse';
import type { Document } from './syntax';

const MAX_INCLUDE_DEPTH = 200;

/** One file's definitions, and the files that it includes with the prefixes of their names. Prefixes may repeat. */
export interface Scope extends Omit<Document, 'includes'> {
  readonly path: string;
  readonly includes: [prefix: string, Scope][];
}

export function readScope(root: string, importPaths: readonly string[]): Scope {
  const scopes = new Map<string, Scope>();
  const read = (path: string, depth: number): Scope => {
    const document = parseIdl(path, readTextFile(path));
    const scope: Scope = { ...document, path, includes: [] };
    scopes.set(path, scope);
    for (const { name, line } of document.includes) {
      const found = [dirname(path), ...importPaths].map((folder) => resolve(folder, name)).find(isFile);
      if (!found)
        throw new ConfigError(`${path}:${line}: there is no "${name}" to include. Add its folder to importPaths.`);
      if (depth >= MAX_INCLUDE_DEPTH)
        throw new ConfigError(`${path}:${line}: includes go deeper than ${MAX_INCLUDE_DEPTH} files.`);
      scope.includes.push([parse(name).name, scopes.get(found) ?? read(found, depth + 1)]);
    }
    return scope;
  };
  return read(root, 0);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** What a name means in `scope`, and the scope that defines it. */
export function find<Value>(
  scope: Scope,
  name: string,
  among: (scope: Scope) => ReadonlyMap<string, Value>,
): [Value, Scope] | undefined {
  const own = among(scope).get(name);
  if (own) return [own, scope];
  for (const [prefix, included] of scope.includes.toReversed()) {
    const theirs = name.startsWith(`${prefix}.`) && among(included).get(name.slice(prefix.length + 1));
    if (theirs) return [theirs, included];
  }
  return undefined;
}

export const typesOf = ({ types }: Scope): Scope['types'] => types;

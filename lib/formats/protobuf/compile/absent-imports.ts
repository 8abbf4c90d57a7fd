import { clone } from '@bufbuild/protobuf';
import { type DescriptorProto, type FileDescriptorProto, FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { ConfigError } from '../../../schema/errors';
import { listNames } from '../../../schema/field-path';
import { buildDescriptors, CompileError } from './buf';
import type { GatheredSources } from './sources';
import { stripOptions } from './strip-options';

/* Options such as gogoproto's, validate's and google/api's direct code generators, and change no record's bytes. */

export function absentImportsNote(names: readonly string[]): string {
  return (
    `left out the imports ${listNames([...new Set(names)])}, which were not found: no field needs them, and custom ` +
    'options and services have no bearing on a table'
  );
}

/** Compiles sources of which some imports were not found. Throws if a field of the user's own files needs one. */
export function buildWithoutAbsent({ sources, entries, absent }: GatheredSources): FileDescriptorProto[] {
  let stripped = sources.map((source) => ({ ...source, text: stripOptions(source.text) }));
  let first: CompileError | undefined;
  for (;;) {
    try {
      return buildDescriptors(stripped);
    } catch (error) {
      if (!(error instanceof CompileError)) throw error;
      first ??= error;
      // A file that lacks a type may itself be imported only for options.
      const failed = stripped.filter(({ name, text }) => text && error.files.has(name) && !entries.includes(name));
      if (failed.length === 0) break;
      stripped = stripped.map((source) => (failed.includes(source) ? { ...source, text: '' } : source));
    }
  }
  const failedPaths = sources.filter(({ name }) => first.files.has(name)).map(({ path }) => path);
  const nearest = absent.filter(({ path }) => failedPaths.includes(path));
  const lines = (nearest.length > 0 ? nearest : absent).map(
    ({ path, line, name }) => `${path}:${line}: the import "${name}" was not found.`,
  );
  throw new ConfigError(
    `${first.message}\n${lines.join('\n')} Only an import that serves options alone may be absent. ` +
      'List the folder that holds it in importPaths. For a dependency in a buf registry, ' +
      'run "buf build -o schema.binpb" and give that file as the schema.',
  );
}

/** A file of a descriptor set without its imports of `absent`, its services and its declarations of options. */
export function withoutAbsent(file: FileDescriptorProto, absent: readonly string[]): FileDescriptorProto {
  const copy = Object.assign(clone(FileDescriptorProtoSchema, file), {
    dependency: file.dependency.filter((name) => !absent.includes(name)),
    publicDependency: [],
    weakDependency: [],
    service: [],
  });
  const dropOptions = (scope: FileDescriptorProto | DescriptorProto): void => {
    scope.extension = scope.extension.filter(({ extendee }) => !/^\.google\.protobuf\.\w+Options$/.test(extendee));
    ('messageType' in scope ? scope.messageType : scope.nestedType).forEach(dropOptions);
  };
  dropOptions(copy);
  return copy;
}

import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fromBinary } from '@bufbuild/protobuf';
import { type FileDescriptorProto, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { ConfigError } from '../../../schema/errors';

export interface ProtoSource {
  /** The name that other files import it by. */
  readonly name: string;
  /** Where the user has it, for messages. */
  readonly path: string;
  readonly text: string;
}

export interface BufModule {
  readonly root: string;
  readonly includes: readonly string[];
  readonly excludes: readonly string[];
}

export class CompileError extends ConfigError {
  override readonly name = 'ConfigError';

  /** `files` are the names of the sources that have errors. */
  constructor(
    message: string,
    readonly files: ReadonlySet<string>,
  ) {
    super(message);
  }
}

const ERRORS_SHOWN = 10;

/**
 * Compiles exactly these files and the well-known types that they import. They are copied to a folder with no
 * `buf.yaml`, so buf has no dependency to download and no unrelated file to trip over.
 */
export function buildDescriptors(sources: readonly ProtoSource[]): FileDescriptorProto[] {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-buf-'));
  try {
    const root = join(folder, 'proto');
    for (const { name, text } of sources) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), text);
    }
    const flags = ['--as-file-descriptor-set', '--exclude-source-info', '--error-format=json', '--output=-'];
    const { status, stdout, stderr } = runBuf(['build', '--config={"version":"v2"}', ...flags], root);
    if (status !== 0) throw compileError(`${stderr}`, sources);
    return fromBinary(FileDescriptorSetSchema, stdout, { readUnknownFields: false }).file;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The modules that a `buf.yaml` or `buf.work.yaml` declares. Only that file is read. */
export function bufModules(configFile: string): BufModule[] {
  const folder = dirname(configFile);
  const { status, stdout, stderr } = runBuf(['config', 'ls-modules', '--format=json'], folder);
  if (status !== 0) throw new ConfigError(`${configFile} cannot be read: ${`${stderr}`.trim()}`);
  return lines(`${stdout}`).map((line) => {
    const { path, includes = [], excludes = [] } = JSON.parse(line);
    const absolute = (inside: string): string => resolve(folder, inside);
    return { root: absolute(path), includes: includes.map(absolute), excludes: excludes.map(absolute) };
  });
}

function compileError(output: string, sources: readonly ProtoSource[]): CompileError {
  const files = new Set<string>();
  const errors = lines(output).map((line) => {
    if (!line.startsWith('{')) return line;
    const { path = '', start_line: row, start_column: column, message } = JSON.parse(line);
    const source = sources.find(({ name }) => name === path.replaceAll('\\', '/'));
    if (source) files.add(source.name);
    return `${source?.path ?? path}:${row}:${column}: ${message}`;
  });
  const more = errors.length > ERRORS_SHOWN ? [`and ${errors.length - ERRORS_SHOWN} more errors`] : [];
  const shown = ['The schema does not compile.', ...errors.slice(0, ERRORS_SHOWN), ...more];
  return new CompileError(shown.join('\n'), files);
}

function lines(text: string): string[] {
  return text.split(/\r?\n/).filter((line) => line.trim() !== '');
}

function runBuf(args: readonly string[], cwd: string): SpawnSyncReturns<Buffer> {
  // buf insists on a cache folder, and a build machine's home may be read-only.
  const cache = mkdtempSync(join(tmpdir(), 'wirelake-buf-'));
  try {
    const env = { ...process.env, BUF_CACHE_DIR: cache };
    const result = spawnSync(bufBinary(), args, { cwd, env, maxBuffer: Number.POSITIVE_INFINITY });
    if (result.error) throw result.error;
    return result;
  } finally {
    rmSync(cache, { recursive: true, force: true });
  }
}

/** The platform's binary itself: the package's launcher would start a second Node for each call. */
function bufBinary(): string {
  const { platform, arch } = process;
  const cpu = platform === 'linux' ? ({ arm64: 'aarch64', arm: 'armv7' }[arch as string] ?? arch) : arch;
  const name = `@bufbuild/buf-${platform}-${cpu}`;
  try {
    const paths = [dirname(require.resolve('@bufbuild/buf/package.json'))];
    return require.resolve(`${name}/bin/buf${platform === 'win32' ? '.exe' : ''}`, { paths });
  } catch {
    throw new ConfigError(
      `The .proto compiler, ${name}, is not installed. Install again without --omit=optional, ` +
        'or give a descriptor set as the schema.',
    );
  }
}

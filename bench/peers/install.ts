import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pythonWith } from '../../test/support/python';
import { CACHE } from '../support/workload';

/* Installs the peers from their registries, at first use. It needs Linux, Python 3.11, a JDK 17 and Maven. */

const HERE = resolve('bench/peers');
const JAVA = join(CACHE, 'parquet-java');
const TOOLS = join(CACHE, 'peer-tools');

const run = (program: string, ...args: string[]): unknown => execFileSync(program, args, { stdio: ['ignore', 2, 2] });
const maven = (...args: string[]): unknown =>
  run('mvn', '--quiet', '--batch-mode', '-f', join(HERE, 'pom.xml'), ...args);

function artifact(coordinates: string, prefix: string): string {
  const find = (): string | undefined =>
    existsSync(TOOLS) ? readdirSync(TOOLS).find((name) => name.startsWith(prefix)) : undefined;
  if (!find()) maven('dependency:copy', `-Dartifact=${coordinates}`, `-DoutputDirectory=${TOOLS}`);
  return join(TOOLS, find() as string);
}

export const python = (): string => pythonWith('peers', join(HERE, 'requirements.txt'));

export const sparkJar = (): string => artifact('org.apache.spark:spark-protobuf_2.13:4.3.0', 'spark-protobuf');

/** Generates and compiles the classes of a schema, and returns the class path of the parquet-java peer. */
export function javaClassPath(schema: string, folder: string): string {
  if (!existsSync(JAVA)) maven('dependency:copy-dependencies', `-DoutputDirectory=${JAVA}`);
  const protoc = artifact(
    `com.google.protobuf:protoc:3.25.8:exe:linux-${process.arch === 'arm64' ? 'aarch_64' : 'x86_64'}`,
    'protoc',
  );
  chmodSync(protoc, 0o755);
  mkdirSync(folder, { recursive: true });
  run(protoc, `--proto_path=${dirname(schema)}`, `--java_out=${folder}`, schema);
  const sources = readdirSync(join(folder, 'bench')).map((name) => join(folder, 'bench', name));
  const classPath = `${folder}:${join(JAVA, '*')}`;
  run(
    'javac',
    '-nowarn',
    '-cp',
    classPath,
    '-d',
    folder,
    join(HERE, 'ParquetJava.java'),
    ...sources.filter((path) => path.endsWith('.java')),
  );
  return classPath;
}

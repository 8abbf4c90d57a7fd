import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pythonWith } from '../support/python';

export interface Query {
  folder: string;
  where?: string;
  settings?: Record<string, string>;
}

/** The rows by `id`, spelled as ProtoJSON, and the files that the log's statistics left to read; or Spark's refusal. */
export type Answer = { rows: any[]; files: number; error?: string };

/** A folder of the jars in pom.xml. Maven fetches them, because Spark's own resolver ignores Maven's settings. */
function deltaJars() {
  const pom = join(__dirname, 'pom.xml');
  const folder = resolve('.cache/delta-jars');
  const marker = join(folder, 'installed.txt');
  const wanted = readFileSync(pom, 'utf8');
  if (existsSync(marker) && readFileSync(marker, 'utf8') === wanted) return folder;
  rmSync(folder, { recursive: true, force: true });
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
  execFileSync('mvn', ['-q', '-B', '-f', pom, goal, `-DoutputDirectory=${folder}`], { stdio: 'inherit' });
  writeFileSync(marker, wanted);
  return folder;
}

const UTF8_FILE_NAMES = process.platform === 'linux' ? { LC_ALL: 'C.UTF-8' } : {};

/** How to run one of this folder's programs, working in the folder `scratch`. */
export function sparkCommand(program: string, scratch: string) {
  const python = pythonWith('spark', join(__dirname, 'requirements.txt'));
  // Another installation of Spark must not stand in for the pinned one.
  const { SPARK_HOME, ...inherited } = process.env;
  const env = {
    ...inherited,
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_HOSTNAME: 'localhost',
    PYSPARK_PYTHON: python,
    ...UTF8_FILE_NAMES,
  };
  return { python, args: ['-B', join(__dirname, program), deltaJars()], options: { cwd: scratch, env } };
}

/** Answers every query in one Spark process. */
export function runQueries(queries: Record<string, Query>, scratch: string): Record<string, Answer> {
  const { python, args, options } = sparkCommand('run-queries.py', scratch);
  writeFileSync(join(scratch, 'queries.json'), JSON.stringify(queries));
  execFileSync(python, [...args, 'queries.json', 'answers.json'], { ...options, stdio: 'pipe', maxBuffer: 2 ** 26 });
  return JSON.parse(readFileSync(join(scratch, 'answers.json'), 'utf8'));
}

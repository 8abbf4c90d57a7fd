import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve, sep } from 'node:path';
import { buildSync } from 'esbuild';
import { writeFiles } from './proto';

export const ROOT = resolve(__dirname, '../..');

/** Starts Node with its output in pipes. */
export function startNode(args: readonly string[], cwd: string, env = process.env) {
  const child = spawn(process.execPath, args, { cwd, env, stdio: 'pipe' });
  const [out, err]: Buffer[][] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  const finished = new Promise<{ status: number | null; stdout: string; stderr: string; bytes: Buffer }>(
    (done, fail) => {
      child.on('error', fail).on('close', (status) => {
        const bytes = Buffer.concat(out);
        done({ status, bytes, stdout: `${bytes}`, stderr: `${Buffer.concat(err)}` });
      });
    },
  );
  return { child, finished };
}

/**
 * Call at the top of a test file. Gives the real command, compiled once as for the package, since that starts
 * sooner than the source does.
 */
export function builtCommand(env = process.env) {
  // Inside the project, so that it finds node_modules.
  const outdir = join(ROOT, '.cache', `command-${randomUUID()}`);
  beforeAll(() => {
    // The kernel is AssemblyScript, which esbuild cannot parse.
    const sources = readdirSync(join(ROOT, 'lib'), { recursive: true, encoding: 'utf8' })
      .map((name) => join('lib', name))
      .filter((path) => path.endsWith('.ts') && !path.startsWith(join('lib', 'parquet', 'kernel', sep)));
    const supported = { 'dynamic-import': false };
    buildSync({
      absWorkingDir: ROOT,
      entryPoints: ['bin/wirelake.ts', ...sources],
      format: 'cjs',
      supported,
      outdir,
    });
  });
  afterAll(() => rmSync(outdir, { recursive: true, force: true }));
  const entry = join(outdir, 'bin/wirelake.js');
  const start = (cwd: string, ...args: string[]) => startNode([entry, ...args], cwd, env);
  return { entry, start, wirelake: (cwd: string, ...args: string[]) => start(cwd, ...args).finished };
}

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Call at the top of a test file. Gives a function that makes folders of files, which are removed afterwards. */
export function scratchFolders() {
  const folders: string[] = [];
  afterAll(() => {
    for (const folder of folders) rmSync(folder, { recursive: true, force: true });
  });
  return (files: Record<string, string | Uint8Array> = {}) => {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'wirelake-test-')));
    folders.push(folder);
    writeFiles(folder, files);
    return folder;
  };
}

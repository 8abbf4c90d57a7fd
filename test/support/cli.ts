import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { writeFiles } from './proto';

export const ROOT = resolve(__dirname, '../..');

const tsx = pathToFileURL(join(ROOT, 'node_modules/tsx/dist/loader.mjs')).href;

/** Starts a TypeScript entry point, given from the project's root, with its output in pipes. */
export function start(script: string, args: readonly string[], cwd: string) {
  const child = spawn(process.execPath, ['--import', tsx, join(ROOT, script), ...args], { cwd, stdio: 'pipe' });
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

/** Runs the real command in `cwd`. */
export const wirelake = (cwd: string, ...args: string[]) => start('bin/wirelake.ts', args, cwd).finished;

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

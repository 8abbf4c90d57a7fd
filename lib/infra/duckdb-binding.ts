import { execFileSync, execSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { ConfigError } from '../schema/errors';

const PREFIX = '@duckdb/node-bindings-';

/** A package that holds DuckDB's native code for one platform. */
export interface Binding {
  readonly name: string;
  readonly folder: string;
}

/** The binding for `platform`, such as `linux-arm64`, of the same version as the installed `loader` that requires it. */
export function duckdbBinding(loader: string, platform: string): Binding {
  const name = PREFIX + platform;
  const { optionalDependencies: versions } = readManifest(dirname(loader));
  if (!Object.hasOwn(versions, name)) {
    const known = Object.keys(versions).map((other) => other.slice(PREFIX.length));
    throw new ConfigError(`DuckDB has no build for the platform "${platform}". Choose from: ${known.join(', ')}.`);
  }
  const installed = createRequire(loader)
    .resolve.paths(name)
    ?.map((modules) => join(modules, name))
    .find((folder) => existsSync(join(folder, 'package.json')) && readManifest(folder).version === versions[name]);
  return { name, folder: installed ?? download(name, versions[name]) };
}

function readManifest(folder: string): { version: string; optionalDependencies: Record<string, string> } {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

/** `npm pack`, unlike `npm install`, takes another platform's package and leaves the user's project as it is. */
function download(name: string, version: string): string {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'wirelake');
  const folder = join(cache, `${name}@${version}`.replace('/', '-'));
  if (existsSync(folder)) return folder;
  mkdirSync(cache, { recursive: true });
  const scratch = mkdtempSync(join(cache, 'download-'));
  try {
    // A shell finds npm.cmd on Windows; the path goes by the environment, where it needs no quoting.
    execSync(`npm pack ${name}@${version}`, {
      env: { ...process.env, npm_config_pack_destination: scratch, npm_config_dry_run: 'false' },
      stdio: 'pipe',
    });
    execFileSync('tar', ['-xzf', readdirSync(scratch)[0]], { cwd: scratch, stdio: 'pipe' });
    renameSync(join(scratch, 'package'), folder);
  } catch (error) {
    // Another synth may have won the race.
    if (existsSync(folder)) return folder;
    throw new ConfigError(
      `The query function needs ${name}@${version}, which could not be fetched. Check that npm reaches its ` +
        `registry, or unpack that package as ${folder}.\n${(error as Error).message}`,
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}

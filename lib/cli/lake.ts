import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Option } from 'commander';
import type { DeltaLog } from '../delta/delta-log';
import { WirelakeError } from '../schema/errors';
import type { ObjectStore } from '../storage/object-store';
import { shellWords } from '../storage/shell-words';
import { isUrl, openS3Url, requireLocal } from './s3-url';
import type { DeployedLake } from './stack';

export interface LakeFlags {
  readonly lake: string;
  readonly stack?: string;
}

export const TABLE_ARGUMENT =
  'a table folder, s3://bucket/tables/name, or the name of a table in the local or deployed lake';

export function lakeOption(): Option {
  return new Option('--lake <dir>', 'the local lake, which holds tables by name').default('.wirelake');
}

export function stackOption(): Option {
  return new Option('--stack <name>', 'the CloudFormation stack of a deployed lake').env('WIRELAKE_STACK');
}

/** Where a named table is in a local lake: the same place as in the lake bucket. */
export function lakeTableFolder(lake: string, name: string): string {
  requireLocal(lake);
  return join(lake, 'tables', name);
}

/** A folder whose first upload was rejected has receipts, and no log yet. */
const TABLE_FOLDERS = ['_delta_log', '_wirelake'];

export function isTableFolder(path: string): boolean {
  return TABLE_FOLDERS.some((name) => existsSync(join(path, name)));
}

/** The deployed lake if a stack is named, else the local one. */
export async function openLake({ lake, stack }: LakeFlags): Promise<{ root: ObjectStore; deployed?: DeployedLake }> {
  if (!stack) return { root: await storeAt(lake) };
  const deployed = await (await import('./stack')).findStack(stack);
  return { root: deployed.lake, deployed };
}

/**
 * Runs `work` on a table's log. An S3 address needs no stack, and ignores one. Without a stack, a folder that holds a
 * table comes before a table of that name.
 */
export async function withTable<Result>(
  table: string,
  flags: LakeFlags,
  work: (log: DeltaLog, deployed?: DeployedLake) => Promise<Result>,
): Promise<Result> {
  if (isUrl(table) || (!flags.stack && isTableFolder(table)))
    return work(await folderLog(table))
      .catch(explainingAbsence(table))
      .catch(naming([table]));
  if (!flags.stack && !(/^\w+$/.test(table) && (isUrl(flags.lake) || existsSync(flags.lake)))) {
    throw new WirelakeError(
      `There is no table at ${table}: it has no _delta_log folder. Give the folder that \`wirelake convert --out\` ` +
        'wrote, a name in the lake that --lake points to, or a name and the --stack of a deployed lake.',
    );
  }
  const [{ root, deployed }, { Lake }] = await Promise.all([openLake(flags), import('../query/lake')]);
  const place = flags.stack ? ['--stack', flags.stack] : ['--lake', flags.lake];
  return new Lake(root).withTable(table, (log) => work(log, deployed)).catch(naming([table, ...place]));
}

function explainingAbsence(folder: string): (error: unknown) => Promise<never> {
  return async (error) => {
    if (!(error instanceof (await import('../query/run-query')).NoTableError)) throw error;
    throw new WirelakeError(
      `There is no table at ${folder} yet: no upload to it has been committed. To see why any was rejected: ` +
        shellWords(['wirelake', 'status', folder]),
    );
  };
}

/** A query's errors never say where a table is stored, so the command that one suggests is completed here. */
function naming(table: readonly string[]): (error: unknown) => never {
  return (error) => {
    if (error instanceof WirelakeError) {
      error.message = error.message.replace('wirelake migrate TABLE', () =>
        shellWords(['wirelake', 'migrate', ...table]),
      );
    }
    throw error;
  };
}

/** The log in a local folder, where there may be none yet, or of a table that exists at an S3 address. */
export async function folderLog(folder: string): Promise<DeltaLog> {
  const [store, { DeltaLog }] = await Promise.all([storeAt(folder), import('../delta/delta-log')]);
  if (isUrl(folder) && !(await store.folders()).some((name) => TABLE_FOLDERS.includes(name))) {
    throw new WirelakeError(
      `There is no table at ${folder}: it has no _delta_log folder. A lake's tables are at s3://bucket/tables/name.`,
    );
  }
  return new DeltaLog(store, { onWarning: printWarning });
}

function printWarning(message: string, error?: unknown): void {
  process.stderr.write(`warning: ${message}${error ? ` ${error}` : ''}\n`);
}

async function storeAt(place: string): Promise<ObjectStore> {
  return isUrl(place) ? openS3Url(place) : (await import('../storage/folder-store')).folderStore(place);
}

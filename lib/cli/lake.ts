import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Option } from 'commander';

export function lakeOption(): Option {
  return new Option('--lake <dir>', 'the local lake, which holds tables by name').default('.wirelake');
}

/** Where a named table is in a local lake: the same place as in the lake bucket. */
export function lakeTableFolder(lake: string, name: string): string {
  return join(lake, 'tables', name);
}

export function isTableFolder(path: string): boolean {
  return existsSync(join(path, '_delta_log'));
}

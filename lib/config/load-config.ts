import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { readTextFile } from '../formats/text-file';
import { ConfigError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import { parseRollups, type RollupSettings } from './rollup-config';
import { mapTables, parseTableConfig, type TableConfig } from './table-config';

export interface Config {
  readonly tables: Record<string, TableConfig>;
  readonly rollups: Record<string, RollupSettings>;
  /** The file's folder, which its paths are relative to. */
  readonly baseDir: string;
}

/** Reads and checks a `wirelake.json`. Schemas are not compiled yet. */
export function loadConfig(path: string): Config {
  const file = resolve(path);
  if (!existsSync(file) || !statSync(file).isFile()) {
    throw new ConfigError(`There is no file ${file}. It holds { "tables": { "calls": { "schema": "call.proto" } } }.`);
  }
  try {
    const { tables, rollups, ...others } = parseJson(readTextFile(file));
    const [unknown] = Object.keys(others);
    if (unknown !== undefined) {
      throw new ConfigError(`There is no top-level key "${unknown}". ${suggestName(unknown, ['tables', 'rollups'])}`);
    }
    const checked = mapTables(tables, (config) => {
      parseTableConfig(config);
      return config;
    });
    return { tables: checked, rollups: parseRollups(rollups, Object.keys(checked)), baseDir: dirname(file) };
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(`${file}: ${error.message}`) : error;
  }
}

function parseJson(text: string): Record<string, unknown> {
  const damage = text.indexOf('\ufffd');
  if (damage >= 0) {
    throw new ConfigError(`Line ${text.slice(0, damage).split('\n').length} is not UTF-8. Save the file as UTF-8.`);
  }
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    const line = (_: string, position: string): string => `on line ${text.slice(0, +position).split('\n').length}`;
    throw new ConfigError(
      `This is not JSON: ${(error as Error).message.replace(/in JSON at position (\d+).*/, line)}.`,
    );
  }
  if (typeof json === 'object' && json !== null && !Array.isArray(json)) return json as Record<string, unknown>;
  throw new ConfigError('The file must hold an object with the key "tables".');
}

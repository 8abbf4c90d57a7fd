import { storedSettings } from '../config/redefine-table';
import { DEFAULT_MAPPING } from '../config/stored-settings';
import type { Mapping } from '../formats/format-entry';
import { lookupPaths } from '../schema/lookup';
import type { TableDefinition, TableSchema, Unpack } from '../schema/table-schema';
import { shellWords } from '../storage/shell-words';
import { flagOf, settingsOf, type TableFlags } from './table-flags';

/** The `migrate` command that gives the table in `folder` what `flags` say, over table `name` of the configuration. */
export function migrateCommand(
  folder: string,
  flags: TableFlags,
  name?: string,
): NonNullable<TableDefinition['migrateCommand']> {
  const settings = settingsOf(flags);
  const given = Object.entries(settings).flatMap(([key, value]) =>
    (key === 'unpack' ? unpackWords(settings.unpack) : [value].flat()).flatMap((each) => [flagOf(key), String(each)]),
  );
  const config = flags.config === 'wirelake.json' ? [] : ['--config', flags.config];
  const table = [
    folder.startsWith('-') ? `./${folder}` : folder,
    ...(process.env.WIRELAKE_STACK ? ['--stack', ''] : []),
  ];
  return (stored) => {
    const more = name === undefined ? defaultsOver(stored, settings) : ['--table', name, ...config];
    return shellWords(['wirelake', 'migrate', ...table, ...given, ...more]);
  };
}

function unpackWords(unpack: Unpack = {}): string[] {
  return Object.entries(unpack).map(([path, types]) => `${path}=${types.join(',')}`);
}

/** A setting that is left out has its default in `convert`, and the table's value in `migrate`. */
function defaultsOver(stored: TableSchema, given: ReturnType<typeof settingsOf>): string[] {
  const before = storedSettings(stored);
  const mapping = (Object.keys(DEFAULT_MAPPING) as (keyof Mapping)[])
    .filter((key) => given[key] === undefined && before[key] !== DEFAULT_MAPPING[key])
    .flatMap((key) => [flagOf(key), String(DEFAULT_MAPPING[key])]);
  return [
    ...mapping,
    ...(!given.unpack && before.unpack ? ['--no-unpack'] : []),
    ...(!given.partitionBy && stored.partitionBy.length > 0 ? ['--no-partition-by'] : []),
    ...(!given.sortBy && stored.sortBy.length > 0 ? ['--no-sort-by'] : []),
    ...(!given.lookupBy && lookupPaths(stored.columns).length > 0 ? ['--no-lookup-by'] : []),
  ];
}

import { type Command, InvalidArgumentError } from 'commander';
import { SQL_FORMAT_NAMES } from '../query/output/output';
import type { SqlVersion } from '../query/sql/inspect/versions';
import type { SqlTable } from '../query/sql/run-sql';
import { WirelakeError } from '../schema/errors';
import { folderLog, type LakeFlags, lakeOption, openLake, stackOption } from './lake';
import { type AnswerFlags, addParam, formatOption, printAnswer, statsOption } from './print-answer';

interface Flags extends LakeFlags, AnswerFlags {
  readonly table?: ReadonlyMap<string, string>;
  readonly atVersion?: SqlVersion;
}

const HELP = `
Examples:
  wirelake sql "SELECT cell.region, count(*) FROM calls GROUP BY ALL"
  wirelake sql "SELECT * FROM a JOIN b USING (id)" --table a=./orders --table b=./refunds --stats
  wirelake sql "EXPLAIN SELECT callee FROM calls WHERE year(started_at) = 2025" --at-version 3
  wirelake sql 'SELECT avg(duration_seconds) FROM calls WHERE started_at >= $since' --param since=2025-03-04 --stack Wirelake`;

export function addSqlCommand(program: Command): void {
  program
    .command('sql')
    .description("Run one SELECT over the lake's tables, reading only the files and columns that it needs.")
    .argument('<select>', "the statement, in DuckDB's dialect; also DESCRIBE, SUMMARIZE, SHOW TABLES and EXPLAIN")
    .option('--table <name=dir>', 'a table folder, and its name in the statement (repeatable)', addTable)
    .option('--param <name=value>', 'a value for $name (repeat a name for a list)', addParam)
    .option(
      '--at-version <[name=]version>',
      'read the only table, or the one named, as it was at a version (repeatable)',
      addVersion,
    )
    .addOption(formatOption(SQL_FORMAT_NAMES))
    .addOption(statsOption())
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action(async (sql: string, flags: Flags, command: Command) => {
      const [{ runStatement }, { streamResult }, { Lake }, { root }] = await Promise.all([
        import('../query/sql/inspect/run-statement'),
        import('../query/answer'),
        import('../query/lake'),
        openLake(flags),
      ]);
      const lake = new Lake(root);
      const sqlTable = (name: string, version?: number): Promise<SqlTable> => {
        const folder = flags.table?.get(name);
        return folder === undefined ? lake.sqlTable(name, version) : folderTable(folder, version);
      };
      const names = async (): Promise<string[]> => [...(await lake.names()), ...(flags.table?.keys() ?? [])];
      const query = { sql, params: flags.param, version: flags.atVersion };
      await printAnswer(command, flags, (output, write) =>
        runStatement({ sqlTable, names }, query, {}, (result) => streamResult(result, output, write)),
      );
    });
}

async function folderTable(folder: string, version?: number): Promise<SqlTable> {
  const log = await folderLog(folder);
  const snapshot = await log.latest();
  if (!snapshot)
    throw new WirelakeError(`There is no table at ${folder}. Give the folder that \`wirelake convert --out\` wrote.`);
  const { loadSnapshot } = await import('../query/run-query');
  return { store: log.store, snapshot: version === undefined ? snapshot : await loadSnapshot(log, version) };
}

function addVersion(text: string, earlier?: SqlVersion): SqlVersion {
  const [, name, digits] = /^(?:(\w+)=)?(\d{1,15})$/.exec(text) ?? [];
  if (!digits) throw new InvalidArgumentError('Write it as a whole number, or as name=number.');
  if (earlier === undefined) return name ? { [name]: Number(digits) } : Number(digits);
  if (!name || typeof earlier === 'number' || Object.hasOwn(earlier, name)) {
    throw new InvalidArgumentError('Give one number, or name=number once for each table.');
  }
  return { ...earlier, [name]: Number(digits) };
}

function addTable(text: string, earlier?: ReadonlyMap<string, string>): Map<string, string> {
  const [, name, folder] = /^(\w+)=(.+)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write it as name=folder.');
  return new Map(earlier).set(name.toLowerCase(), folder);
}

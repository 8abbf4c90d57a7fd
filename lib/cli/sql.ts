import { type Command, InvalidArgumentError } from 'commander';
import { SQL_FORMAT_NAMES } from '../query/output/output';
import type { SqlTable } from '../query/sql/run-sql';
import { WirelakeError } from '../schema/errors';
import { folderLog, type LakeFlags, lakeOption, openLake, stackOption } from './lake';
import { type AnswerFlags, addParam, formatOption, printAnswer, statsOption } from './print-answer';

interface Flags extends LakeFlags, AnswerFlags {
  readonly table?: ReadonlyMap<string, string>;
}

const HELP = `
Examples:
  wirelake sql "SELECT cell.region, count(*) FROM calls GROUP BY ALL"
  wirelake sql "SELECT * FROM a JOIN b USING (id)" --table a=./orders --table b=./refunds --stats
  wirelake sql 'SELECT avg(duration_seconds) FROM calls WHERE started_at >= $since' --param since=2025-03-04 --stack Wirelake`;

export function addSqlCommand(program: Command): void {
  program
    .command('sql')
    .description("Run one SELECT over the lake's tables, reading only the files and columns that it needs.")
    .argument('<select>', "the statement, in DuckDB's dialect")
    .option('--table <name=dir>', 'a table folder, and its name in the statement (repeatable)', addTable)
    .option('--param <name=value>', 'a value for $name (repeat a name for a list)', addParam)
    .addOption(formatOption(SQL_FORMAT_NAMES))
    .addOption(statsOption())
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP)
    .action(async (sql: string, flags: Flags, command: Command) => {
      const [{ runSql }, { streamResult }, { Lake }, { root }] = await Promise.all([
        import('../query/sql/run-sql'),
        import('../query/answer'),
        import('../query/lake'),
        openLake(flags),
      ]);
      const lake = new Lake(root);
      const find = (name: string): Promise<SqlTable> => {
        const folder = flags.table?.get(name);
        return folder === undefined ? lake.sqlTable(name) : folderTable(folder);
      };
      await printAnswer(command, flags, (output, write) =>
        runSql(find, { sql, params: flags.param }, {}, (result) => streamResult(result, output, write)),
      );
    });
}

async function folderTable(folder: string): Promise<SqlTable> {
  const log = await folderLog(folder);
  const snapshot = await log.latest();
  if (!snapshot)
    throw new WirelakeError(`There is no table at ${folder}. Give the folder that \`wirelake convert --out\` wrote.`);
  return { store: log.store, snapshot };
}

function addTable(text: string, earlier?: ReadonlyMap<string, string>): Map<string, string> {
  const [, name, folder] = /^(\w+)=(.+)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write it as name=folder.');
  return new Map(earlier).set(name.toLowerCase(), folder);
}

import { type Command, InvalidArgumentError } from 'commander';
import { type ConfirmFlags, withConfirmation } from './confirm';
import { type LakeFlags, lakeOption, stackOption, TABLE_ARGUMENT, withTable } from './lake';

interface Flags extends LakeFlags, ConfirmFlags {
  readonly prefix?: string;
}

const HELP = `
Examples:
  wirelake remove calls day1.pb --dry-run
  wirelake remove calls 2025/03/04/calls.pb --stack Wirelake
  wirelake remove calls --prefix 2025/03/ --stack Wirelake --yes

For a converted file the key is its path, even if the file is gone. For an uploaded one, the table's folder may be left
out. A redelivery or a backfill does not bring the rows back; converting or uploading the file again does.`;

function onePrefix(text: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError('Give one prefix, and run the command again for the next.');
  return text;
}

export function addRemoveCommand(program: Command): void {
  const command = program
    .command('remove')
    .description('Take the rows of uploads out of a table.')
    .argument('<table>', TABLE_ARGUMENT)
    .argument('[keys...]', 'the keys of the uploads, as in _source')
    .option('--prefix <prefix>', 'every upload whose key starts with this', onePrefix)
    .addOption(lakeOption())
    .addOption(stackOption())
    .addHelpText('after', HELP);
  withConfirmation(command).action(async (table: string, keys: string[], flags: Flags) => {
    if (keys.length === 0 && flags.prefix === undefined) command.error('error: give a key, or --prefix');
    if ([...keys, flags.prefix].includes('')) command.error('error: a key or a prefix cannot be empty');
    const { removeKeys } = await import('./remove-keys');
    await withTable(table, flags, (log) => removeKeys(log, table, keys, flags));
  });
}

import { readdirSync } from 'node:fs';
import { builtCommand, scratchFolders } from '../support/cli';
import { byName, prometheusFile, prometheusReference, prometheusTable } from '../support/prometheus';
import { describeWithSamples } from '../support/samples';
import { READERS, readTable } from './read-table';

const scratch = scratchFolders();
const { wirelake } = builtCommand();

describeWithSamples('the Prometheus sample, converted by the command', () => {
  let table: string;
  beforeAll(async () => {
    table = scratch();
    const { schema, message } = prometheusTable;
    const flags = ['--schema', schema, '--message', message, '--partition-by', 'type', '--out', table];
    expect(await wirelake(table, 'convert', prometheusFile, ...flags)).toMatchObject({ status: 0 });
  });

  test('has a folder for each type', () => {
    const types = new Set(prometheusReference().rows.map(({ type }) => `type=${type}`));
    expect(readdirSync(table).filter((name) => !/^[_.]/.test(name))).toEqual([...types].sort());
  });

  test.each(READERS)('%s reads the 37 messages that the reference decoder does', (reader) => {
    const rows = byName(readTable(reader, table)).map(({ _source, ...row }) => row);
    expect(rows).toHaveLength(37);
    expect(rows).toEqual(prometheusReference().rows);
  });
});

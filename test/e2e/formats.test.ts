import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolders } from '../support/cli';
import { AVRO_EVERYTHING, THRIFT_EVERYTHING, writtenByPython } from '../support/formats';
import { connect } from './harness/lake';
import { ROLLUP_EXAMPLE } from './tables';

const lake = connect();
const scratch = scratchFolders();

test('files of Apache Thrift and of fastavro come back with the same values', async () => {
  const file = writtenByPython(scratch());
  await lake.ingest('thrift_all/a', file('everything.compact.none'));
  await lake.ingest('avro_all/a.avro', file('everything.snappy'));
  expect((await lake.query('thrift_all')).rows).toEqual(THRIFT_EVERYTHING);
  expect((await lake.query('avro_all')).rows).toEqual(AVRO_EVERYTHING);
});

test('a rollup of CSV uploads counts every call, before and after a late file', async () => {
  let uploaded = 0;
  for (const name of ['calls.csv', 'late.csv']) {
    const csv = readFileSync(join(ROLLUP_EXAMPLE, name));
    uploaded += `${csv}`.match(/^\d/gm)!.length;
    await lake.ingest(`call_records/${name}`, csv);
    await lake.invoke('Rollup', { rollup: 'calls_weekly' });
    const { rows } = await lake.query('calls_weekly', { select: ['calls'] });
    expect(rows.reduce((sum: number, { calls }: any) => sum + Number(calls), 0)).toBe(uploaded);
  }
});

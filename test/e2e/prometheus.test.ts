import { readFileSync } from 'node:fs';
import { READERS, readTable } from '../readers/read-table';
import { byName, decodeDelimited, prometheusFile, prometheusReference } from '../support/prometheus';
import { describeWithSamples } from '../support/samples';
import { connect } from './harness/lake';

const lake = connect();

describeWithSamples('the Prometheus sample, partitioned by type', () => {
  const key = 'metrics/scrape.pb';
  let reference: ReturnType<typeof prometheusReference>;
  beforeAll(async () => {
    reference = prometheusReference();
    expect(await lake.ingest(key, readFileSync(prometheusFile))).toMatchObject({ status: 'committed', rows: 37 });
  });

  test('comes back as the same 37 messages', async () => {
    const response = await lake.request('v1/tables/metrics/rows', { format: 'protobuf' });
    expect(response.status).toBe(200);
    const messages = decodeDelimited(reference.desc, new Uint8Array(await response.arrayBuffer()));
    expect(messages).toHaveLength(37);
    expect(byName(messages)).toEqual(reference.messages);
  });

  test('comes back as their ProtoJSON', async () => {
    expect(byName((await lake.query('metrics')).rows)).toEqual(reference.rows);
  });

  test('a filter on the type reads one partition', async () => {
    const { rows, stats } = await lake.query('metrics', { select: ['name'], where: "type = 'SUMMARY'" });
    expect(byName(rows)).toEqual(reference.rows.filter(({ type }) => type === 'SUMMARY').map(({ name }) => ({ name })));
    expect(stats).toMatchObject({ filesRead: 1, filesTotal: new Set(reference.rows.map(({ type }) => type)).size });
    expect(stats.bytesRead).toBeLessThan(stats.bytesTotal);
  });

  test.each(READERS)('%s reads the same table', async (reader) => {
    const rows = byName(readTable(reader, await lake.download('metrics')));
    expect(rows).toEqual(reference.rows.map((row) => ({ ...row, _source: key })));
  });
});

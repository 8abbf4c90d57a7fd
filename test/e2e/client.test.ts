import { WirelakeClient } from '../../lib/client';
import { byName } from '../support/prometheus';
import { people, uploadOf } from '../support/stories';
import { CREDENTIALS, REGION } from './harness/environment';
import { connect, sharedDeployment } from './harness/lake';

const { s3, base } = connect();
const uploadBucket = sharedDeployment().outputs.WirelakeUploadBucket;
const client = new WirelakeClient({ apiUrl: base, uploadBucket, region: REGION, credentials: CREDENTIALS, s3 });

test('the client uploads, waits for the receipt, reads rows, runs SQL and exports', async () => {
  const receipt = await client.upload('by_client', 'one.pb', uploadOf(people));
  expect(receipt).toMatchObject({ status: 'committed', rows: people.records.length });
  expect(await client.upload('by_client', 'one.pb', uploadOf(people))).toEqual(receipt);
  expect(await client.upload('by_client', 'one.pb', Buffer.from('{"a": "b"}'))).toMatchObject({ status: 'rejected' });

  const rows = [];
  for await (const row of client.rows('by_client')) rows.push(row);
  expect(byName(rows)).toEqual(byName(people.records));
  const phones = people.records.flatMap(({ phone }: any) => phone).length;
  expect((await client.sql('SELECT count(*) AS phones FROM by_client, unnest(phone)')).rows).toEqual([{ phones }]);

  const { url } = await client.export('by_client', { select: 'name', orderBy: 'name', format: 'jsonl' });
  // The link is followed only if it leads to the emulator.
  expect(new URL(url).hostname).toMatch(/^(127\.0\.0\.1|localhost)$/);
  expect(
    (await (await fetch(url)).text())
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).name),
  ).toEqual(people.records.map(({ name }: any) => name).sort());
});

import { byName } from '../support/prometheus';
import { documents, people, uploadOf } from '../support/stories';
import { connect } from './harness/lake';
import { waitFor } from './harness/wait';

const lake = connect();

test.each([
  ['documents', 'the names in one category', documents],
  ['people', 'Felix without the types of his phones', people],
])('%s: every record comes back, and so does %s', async (table, _, story) => {
  // An event spells these characters differently from the key.
  const receipt = await lake.ingest(`${table}/year=2025/red flower+ü.pb`, uploadOf(story));
  expect(receipt).toMatchObject({ status: 'committed', rows: story.records.length });
  expect(byName((await lake.query(table)).rows)).toEqual(byName(story.records));
  expect(byName((await lake.query(table, story.query)).rows)).toEqual(byName(story.expected));
});

test('a key that is overwritten at once loses no upload', async () => {
  const key = 'overwritten/latest.pb';
  for (const record of people.records) await lake.upload(key, uploadOf({ ...people, records: [record] }));
  await waitFor('a receipt for each version', async () => (await lake.receipts(key)).length === people.records.length);
  expect(byName((await lake.query('overwritten')).rows)).toEqual(byName(people.records));
});

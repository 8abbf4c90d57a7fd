import { people, uploadOf } from '../support/stories';
import { connect } from './harness/lake';

const lake = connect();

beforeAll(() => lake.ingest('bad_input/good.pb', uploadOf(people)));

test('a malformed upload is rejected, changes no table and stays in the bucket', async () => {
  const tableFiles = async () =>
    (await lake.lakeKeys('tables/bad_input/')).filter((key) => !key.startsWith('_wirelake/'));
  const before = await tableFiles();
  const key = 'bad_input/not-protobuf.pb';
  const body = Buffer.from('name,id\nFelix,2\n'.repeat(50));

  const receipt = await lake.ingest(key, body);
  expect(receipt).toMatchObject({ status: 'rejected', rows: 0 });
  expect(receipt.reasons.join()).toMatch(/offset|byte/);
  expect(await tableFiles()).toEqual(before);
  expect((await lake.query('bad_input')).rows).toHaveLength(people.records.length);
  expect(await lake.readUpload(key)).toEqual(body);
});

test('an upload to an unknown table creates none, and holds up no other', async () => {
  const body = Buffer.from(uploadOf(people));
  await lake.upload('nowhere/people.pb', body);
  expect(await lake.ingest('bad_input/empty.pb', new Uint8Array())).toMatchObject({ status: 'committed', rows: 0 });
  expect(await lake.lakeKeys('tables/nowhere/')).toEqual([]);
  expect(await lake.readUpload('nowhere/people.pb')).toEqual(body);
});

test.each([
  ['table', 'bad_inptu', {}, 404, /bad_inptu.*bad_input/],
  ['selected field', 'bad_input', { select: ['emial'] }, 400, /emial.*email/],
  ['filtered field', 'bad_input', { where: "nmae = 'Felix'" }, 400, /nmae.*name/],
  ['operator', 'bad_input', { where: "name <=> 'Felix'" }, 400, /<=>/],
])('an unknown %s is named in the answer', async (_, table, query, status, detail) => {
  const response = await lake.request(`v1/tables/${table}/rows`, query);
  expect(await response.json()).toMatchObject({ status, detail: expect.stringMatching(detail) });
  expect(response.status).toBe(status);
  expect(response.headers.get('content-type')).toContain('application/problem+json');
});

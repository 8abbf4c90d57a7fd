import { execFileSync } from 'node:child_process';
import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { type LocalServer, serveLake } from '../../lib/api/local-server';
import * as responses from '../../lib/api/responses';
import { ApiError, WirelakeClient } from '../../lib/client';
import { compact } from '../../lib/maintenance/compact';
import { schemaOf } from '../query/tables';
import { memoryStore } from '../support/memory-store';
import { newTable } from '../support/tables';

const store = memoryStore();
const log = newTable(store.at('tables/things'));
const schema = schemaOf('syntax = "proto3"; message Row { int32 id = 1; uint64 big = 2; }', { sortBy: ['id'] });
const ids = (from: number, count: number) => Array.from({ length: count }, (_, index) => ({ id: from + index }));
let server: LocalServer;
let client: WirelakeClient;
let key: string;

beforeAll(async () => {
  ({ key } = await schema.add(log, ids(12_000, 3000)));
  await schema.add(log, [...ids(1, 11_999), { id: 0, big: '18446744073709551615' }]);
  server = await serveLake(store, 0, console.error);
  client = new WirelakeClient({ apiUrl: server.url, credentials: false });
});
afterAll(() => server.close());

const get = async (path: string) => (await fetch(`${server.url}/v1/${path}`)).json() as any;

test('rows follow cursors, and neither skip nor repeat while the table is added to and compacted', async () => {
  const seen: number[] = [];
  for await (const { id } of client.rows<{ id: number }>('things', { select: 'id' })) {
    if (seen.push(id) !== 5) continue;
    await schema.add(log, [{ id: -1 }]);
    expect(await compact(log)).toMatchObject({ filesRemoved: 3 });
  }
  expect(seen.sort((a, b) => a - b)).toEqual(ids(0, 15_000).map(({ id }) => id));
});

test('a limit ends the rows, and 64-bit values stay exact both ways', async () => {
  const rows = [];
  for await (const row of client.rows('things', { where: 'id >= 0', orderBy: 'id', limit: 2 })) rows.push(row);
  expect(rows).toEqual([
    { id: 0, big: '18446744073709551615' },
    { id: 1, big: '0' },
  ]);
  expect((await client.sql('SELECT id, big FROM things WHERE big = $big', { big: 2n ** 64n - 1n })).rows).toEqual([
    rows[0],
  ]);
});

test('a large SQL result, and an export, come by a link', async () => {
  const sql = `SELECT id, lpad('', 400, 'x') AS filler FROM things WHERE id >= 0 ORDER BY id`;
  const response = await fetch(`${server.url}/v1/sql`, { method: 'POST', body: JSON.stringify({ sql }) });
  const link = responses.linkResponse.parse(await response.json());
  expect([response.status, response.headers.get('location'), link.bytes > 6e6]).toEqual([201, link.url, true]);
  expect((await client.sql(sql)).rows.at(-1)).toMatchObject({ id: 14_999 });

  const { url, stats } = await client.export('things', { select: 'id', where: 'id >= 0', format: 'csv' });
  expect([stats.rows, (await (await fetch(url)).text()).split('\r\n').length]).toEqual([15_000, 15_002]);
});

test("a mistake is an ApiError with the API's explanation", async () => {
  const error = await client.page('things', { select: 'bgi' }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ApiError);
  expect(error).toMatchObject({ status: 400, message: expect.stringContaining('Did you mean big?') });
});

test('the OpenAPI document is valid, and answers have the shapes that it gives', async () => {
  const document = await get('openapi.json');
  // The validator is an ES module, which Jest cannot load.
  const validate = `import { Validator } from '@seriousme/openapi-schema-validator';
    console.log(JSON.stringify(await new Validator().validate(JSON.parse(process.argv[1]))));`;
  const verdict = execFileSync(process.execPath, ['--input-type=module', '-e', validate, JSON.stringify(document)]);
  expect(JSON.parse(`${verdict}`)).toEqual({ valid: true });
  expect(Object.keys(document.paths['/v1/sql'].post.requestBody.content['application/json'].schema.properties)).toEqual(
    ['sql', 'params', 'version', 'format', 'export'],
  );
  expect(responses.tablesResponse.parse(await get('tables')).tables).toEqual([{ name: 'things' }]);
  expect(responses.tableResponse.parse(await client.describe('things')).sortBy).toEqual(['id']);
  expect(responses.pageResponse.parse(await get('tables/things/rows?limit=1')).rows).toHaveLength(1);
  expect(responses.uploadsResponse.parse(await get(`tables/things/uploads?key=${key}`)).uploads).toHaveLength(1);
  expect(responses.problemResponse.parse(await get('tables/none')).status).toBe(404);
});

test('requests carry a Signature Version 4, and are sent again when throttled', async () => {
  const requests: any[] = [];
  const gateway = createServer((request, response) => {
    response.writeHead(requests.push(request) === 1 ? 429 : 200).end('{"uploads":[]}');
  }).listen(0, '127.0.0.1');
  await once(gateway, 'listening');
  const apiUrl = `http://127.0.0.1:${(gateway.address() as any).port}/api/`;
  const credentials = { accessKeyId: 'test', secretAccessKey: 'dummy' };
  await new WirelakeClient({ apiUrl, region: 'eu-west-1', credentials })
    .receipts('t', 'a b+.pb')
    .finally(() => gateway.close().closeAllConnections());

  // By the specification's steps, apart from the library that signs.
  const [, { url, headers }] = requests;
  const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)![1];
  const sha = (text: string) => createHash('sha256').update(text).digest('hex');
  const canonical = [
    'GET',
    ...url.split('?'),
    ...names.split(';').map((name) => `${name}:${headers[name]}`),
    '',
    names,
    sha(''),
  ];
  const scope = [headers['x-amz-date'].slice(0, 8), 'eu-west-1', 'execute-api', 'aws4_request'];
  const toSign = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope.join('/'), sha(canonical.join('\n'))].join('\n');
  const signature = [...scope, toSign].reduce(
    (secret: any, part) => createHmac('sha256', secret).update(part).digest(),
    'AWS4dummy',
  );
  expect(url).toBe('/api/v1/tables/t/uploads?key=t%2Fa%20b%2B.pb');
  expect(headers.authorization).toContain(`Signature=${signature.toString('hex')}`);
});

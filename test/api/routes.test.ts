import { randomBytes } from 'node:crypto';
import { answerProxyEvent } from '../../lib/api/gateway';
import { createApi } from '../../lib/api/routes';
import { DeltaLog } from '../../lib/delta/delta-log';
import { schemaOf } from '../query/tables';
import { memoryStore } from '../support/memory-store';

const schema = schemaOf('syntax = "proto3"; message Row { uint64 id = 1; string name = 2; string kind = 3; }', {
  partitionBy: ['kind'],
});
const store = memoryStore();
const faults: unknown[] = [];
const api = createApi(store, { exporter: () => Promise.reject(), onError: (error) => faults.push(error) });
const tableLog = (name: string) => new DeltaLog(store.at(`tables/${name}`));
let key: string;
let rejected: string;

beforeAll(async () => {
  ({ key } = await schema.add(tableLog('people'), [{ id: '9007199254740992', name: 'Ana' }]));
  await schema.add(tableLog('people'), [{ id: '9007199254740993', name: 'Félix' }]);
  ({ key: rejected } = await schema.addBytes(tableLog('unborn'), Buffer.from('{"this is":"not protobuf"}\n')));
});

/** Sends a request as API Gateway would. */
async function send(method: string, url: string, body?: string | object, through = api) {
  const [path, search] = url.split('?');
  const parameters = new URLSearchParams(search);
  const result = await answerProxyEvent(through, {
    httpMethod: method,
    path,
    multiValueQueryStringParameters: search
      ? Object.fromEntries([...parameters.keys()].map((name) => [name, parameters.getAll(name)]))
      : null,
    body:
      body === undefined
        ? null
        : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body)).toString('base64'),
    isBase64Encoded: true,
  } as any);
  const text = Buffer.from(result.body, 'base64').toString();
  return { status: result.statusCode, headers: result.headers as any, text, json: () => JSON.parse(text), result };
}

const ROWS = '/v1/tables/people/rows';

test('POST keeps every digit of a parameter', async () => {
  const response = await send(
    'POST',
    ROWS,
    '{"select":["name"],"where":"id = $id","params":{"id":9007199254740993},"cursor":null}',
  );
  expect(response.json()).toEqual({
    rows: [{ name: 'Félix' }],
    cursor: null,
    stats: {
      rows: 1,
      filesTotal: 2,
      filesRead: 1,
      bytesTotal: expect.any(Number),
      bytesRead: expect.any(Number),
      requests: 2,
      version: 1,
    },
  });
});

test('GET takes the same names, and other formats page by headers', async () => {
  const url = `/base${ROWS}?select=id&select=name&where=id>$n&params={"n":0}&orderBy=id desc&limit=1&format=csv`;
  const first = await send('GET', url);
  expect([first.text, first.headers['content-type']]).toEqual([
    'id,name\r\n9007199254740993,Félix\r\n',
    'text/csv; charset=utf-8',
  ]);
  expect(JSON.parse(first.headers['x-wirelake-stats'])).toMatchObject({ rows: 1, version: 1 });
  const second = await send('GET', `${url}&cursor=${first.headers['x-wirelake-cursor']}`);
  expect([second.text, second.headers['x-wirelake-cursor']]).toEqual([
    'id,name\r\n9007199254740992,Ana\r\n',
    undefined,
  ]);
});

test('a past version', async () => {
  expect((await send('POST', ROWS, { select: 'name', version: 0 })).json().rows).toEqual([{ name: 'Ana' }]);
});

test('tables and their receipts', async () => {
  expect((await send('GET', '/v1/tables')).json()).toEqual({ tables: [{ name: 'people' }] });
  expect((await send('GET', '/v1/tables/people')).json()).toMatchObject({
    ...{ name: 'people', message: 'Row', version: 1, rows: 2, files: 2 },
    partitionBy: [{ column: 'kind', source: 'kind' }],
    columns: expect.arrayContaining([
      { name: 'id', type: 'decimal(20,0)' },
      { name: '_raw', type: 'binary', hidden: 'system' },
    ]),
  });
  const uploads = async (table: string, name: string) =>
    (await send('GET', `/v1/tables/${table}/uploads?key=${name}`)).json().uploads;
  expect(await uploads('people', key)).toMatchObject([{ key, status: 'committed', rows: 1 }]);
  expect(await uploads('people', 'later.pb')).toEqual([]);
  expect(await uploads('unborn', rejected)).toMatchObject([{ status: 'rejected' }]);
});

test('a configured table that is not created yet has no receipts, and is no error', async () => {
  const through = createApi(store, { exporter: () => Promise.reject(), onError: () => {}, configured: ['awaited'] });
  expect((await send('GET', '/v1/tables/awaited/uploads?key=a', undefined, through)).json()).toEqual({ uploads: [] });
  expect((await send('GET', '/v1/tables/other/uploads?key=a', undefined, through)).status).toBe(404);
});

test.each<[string, string, string | object | undefined, number, string]>([
  ['POST', '/v1/tables/peopel/rows', {}, 404, 'Did you mean people?'],
  ['GET', '/v1/tables/peopel/uploads?key=a', undefined, 404, 'Did you mean people?'],
  ['GET', '/v1/tables/..', undefined, 404, 'no table ".."'],
  ['GET', '/v2', undefined, 404, '/v1/tables/{table}/rows'],
  ['DELETE', '/v1/tables/people', undefined, 405, 'takes GET'],
  ['GET', '/v1/tables/people/uploads', undefined, 400, 'key: give'],
  ['POST', ROWS, { select: ['nmae'] }, 400, 'Did you mean name?'],
  ['POST', ROWS, { where: "name <=> 'a'" }, 400, '"<=>"'],
  ['POST', ROWS, { orderBy: ['name up'] }, 400, 'asc or desc'],
  ['POST', ROWS, { order_by: ['name'] }, 400, 'Did you mean orderBy?'],
  ['POST', ROWS, { format: 'jsn' }, 400, 'Did you mean json?'],
  ['POST', ROWS, { format: { toString: 1 } }, 400, 'format: '],
  ['POST', ROWS, { limit: 0 }, 400, 'limit: '],
  ['POST', ROWS, { params: { a: {} } }, 400, 'params.a: '],
  ['POST', ROWS, { version: 9 }, 404, 'The latest is 1'],
  ['POST', ROWS, '{"select":', 400, 'not JSON'],
  ['POST', ROWS, '[]', 400, 'The body: '],
  ['POST', ROWS, ' '.repeat(2 ** 20 + 1), 413, '1048576 bytes, the limit'],
  ['POST', `${ROWS}?limit=1`, {}, 400, 'in the body'],
  ['GET', `${ROWS}?where=id=1&where=id=2`, undefined, 400, 'Give it once'],
])('%s %s, case %#, is a problem', async (method, url, body, status, detail) => {
  const response = await send(method, url, body);
  expect(response.json()).toMatchObject({ status, detail: expect.stringContaining(detail) });
  expect([response.status, response.headers['content-type']]).toEqual([status, 'application/problem+json']);
  expect(response.text).not.toContain('memory://');
});

test('a query past a limit is a 422', async () => {
  const response = await send(
    'POST',
    ROWS,
    {},
    createApi(store, { exporter: () => Promise.reject(), onError: () => {}, limits: { files: 1 } }),
  );
  expect(response.json()).toMatchObject({ status: 422, detail: expect.stringContaining('Athena') });
});

test("the server's own fault is logged, and not shown", async () => {
  await store.put('tables/damaged/_delta_log/00000000000000000000.json', Buffer.from('{}\n'));
  const response = await send('POST', '/v1/tables/damaged/rows');
  await store.delete(['tables/damaged/_delta_log/00000000000000000000.json']);
  expect([response.status, faults.length]).toEqual([500, 1]);
  expect(`${faults[0]}`).toContain('memory://');
  expect(response.text).not.toContain('memory://');
});

test.each(['json', 'parquet'])("%s pages fit Lambda's response, and miss no row", async (format) => {
  const lake = memoryStore();
  const large = Array.from({ length: 30 }, (_, id) => ({
    id,
    name: randomBytes(150_000).toString('base64') + '"\u0001'.repeat(20_000),
  }));
  await schema.table([large], new DeltaLog(lake.at('tables/people')));
  const through = createApi(lake, { exporter: () => Promise.reject(), onError: () => {} });
  const counts: number[] = [];
  let cursor: string | undefined;
  do {
    const { headers, result } = await send('POST', ROWS, { format, cursor }, through);
    expect(Buffer.byteLength(JSON.stringify(result))).toBeLessThan(6_000_000);
    counts.push(JSON.parse(headers['x-wirelake-stats']).rows);
    cursor = headers['x-wirelake-cursor'];
  } while (cursor);
  expect(counts.length).toBeGreaterThan(1);
  expect(counts.reduce((sum, count) => sum + count)).toBe(30);
});

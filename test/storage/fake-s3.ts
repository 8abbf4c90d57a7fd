import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { memoryStore } from '../support/memory-store';

/** Answers a request itself, or calls `normally`. */
type Fault = (request: IncomingMessage, response: ServerResponse, normally: () => Promise<void>) => unknown;

export const refuse = (response: ServerResponse, status: number, code: string) =>
  response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);

/** Enough of S3 on loopback for the real SDK to meet faults that an emulator never makes. Listings have pages of 3. */
export async function startFakeS3() {
  const objects = memoryStore();
  const faults: Fault[] = [];
  const requests: IncomingMessage[] = [];

  async function answer(request: IncomingMessage, response: ServerResponse, body: Buffer) {
    const [path, search] = request.url!.split('?');
    const query = new URLSearchParams(search);
    const [, bucket, ...rest] = path.split('/');
    const store = objects.at(bucket);
    const key = decodeURIComponent(rest.join('/'));
    if (query.has('list-type')) return response.end(await listing(bucket, query));
    if (query.has('delete')) {
      await store.delete([...String(body).matchAll(/<Key>(.*?)<\/Key>/g)].map((match) => match[1]));
      return response.end('<DeleteResult/>');
    }
    if (request.method === 'PUT') {
      if (request.headers['if-none-match'] !== '*') await store.put(key, body);
      else if (!(await store.putIfAbsent(key, body))) return refuse(response, 412, 'PreconditionFailed');
      return response.end();
    }
    const info = await store.head(key);
    if (!info) return refuse(response, 404, 'NoSuchKey');
    const etag = `"${info.etag}"`;
    if ((request.headers['if-match'] ?? etag) !== etag) return refuse(response, 412, 'PreconditionFailed');
    const range = /(\d+)-(\d+)/.exec(request.headers.range ?? '');
    const bytes = (await store.get(key))!.subarray(Number(range?.[1] ?? 0), Number(range?.[2] ?? info.size) + 1);
    const headers = { etag, 'content-length': bytes.length, 'last-modified': info.modified.toUTCString() };
    return response.writeHead(range ? 206 : 200, headers).end(bytes);
  }

  async function listing(bucket: string, query: URLSearchParams) {
    const prefix = query.get('prefix') ?? '';
    const spell = (key: string) => encodeURIComponent(key).replaceAll('%20', '+');
    const items = new Set<string>();
    for await (const { key, size, etag, modified } of objects.at(bucket).list(prefix, query.get('start-after') ?? '')) {
      const slash = query.has('delimiter') ? key.indexOf('/', prefix.length) : -1;
      const facts = `<Size>${size}</Size><ETag>"${etag}"</ETag><LastModified>${modified.toISOString()}</LastModified>`;
      if (slash < 0) items.add(`<Contents><Key>${spell(key)}</Key>${facts}</Contents>`);
      else items.add(`<CommonPrefixes><Prefix>${spell(key.slice(0, slash + 1))}</Prefix></CommonPrefixes>`);
    }
    const start = Number(query.get('continuation-token'));
    const more = start + 3 < items.size ? `<NextContinuationToken>${start + 3}</NextContinuationToken>` : '';
    const page = [...items].slice(start, start + 3).join('');
    return `<ListBucketResult><EncodingType>url</EncodingType>${more}${page}</ListBucketResult>`;
  }

  const server = createServer(async (request, response) => {
    requests.push(request);
    const body = await buffer(request);
    const normally = async () => void (await answer(request, response, body));
    await (faults.shift() ?? normally)(request, response, normally);
  });
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  Object.assign(process.env, {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_EC2_METADATA_DISABLED: 'true',
  });
  delete process.env.AWS_PROFILE;
  delete process.env.AWS_ENDPOINT_URL_S3;
  const stop = () => {
    server.closeAllConnections();
    server.close();
  };
  return { objects, faults, requests, stop };
}

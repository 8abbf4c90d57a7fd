import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { EXPORT } from '../query/limits';
import type { ObjectStore } from '../storage/object-store';
import { type ApiResponse, problem, respond } from './http';
import { createApi } from './routes';
import { MAX_BODY_BYTES } from './validators';

export interface LocalServer {
  readonly url: string;
  close(): Promise<void>;
}

/** The API of a lake on loopback, with no authorization. Port 0 takes any free one. */
export async function serveLake(
  store: ObjectStore,
  port: number,
  onError: (error: unknown) => void,
): Promise<LocalServer> {
  const exports = new Map<string, ApiResponse>();
  const api = createApi(store, {
    onError,
    async exporter(name, body, contentType): Promise<string> {
      const path = `/exports/${name}`;
      exports.set(path, respond(200, contentType, body));
      setTimeout(() => exports.delete(path), EXPORT.linkSeconds * 1000).unref();
      return url + path;
    },
  });
  const answer = async (request: IncomingMessage): Promise<ApiResponse> => {
    // A web page could otherwise read the lake through a name of its own that resolves to this machine.
    if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(request.headers.host ?? '')) return problem(403, `Use ${url}.`);
    const { pathname: path, searchParams: query } = new URL(request.url ?? '/', url);
    return exports.get(path) ?? api({ method: request.method ?? 'GET', path, query, body: await readBody(request) });
  };
  const server = createServer((request, response) => {
    answer(request).then(
      ({ status, headers, body }) => response.writeHead(status, headers).end(body),
      () => response.destroy(),
    );
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    async close(): Promise<void> {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

/** Of a body past the limit, no more is kept than shows that it is. */
async function readBody(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
    size += chunk.length;
  }
  return Buffer.concat(chunks);
}

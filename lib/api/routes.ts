import { readReceipts } from '../ingest/receipts';
import { answerPage } from '../query/answer';
import { ByteCache } from '../query/byte-cache';
import { Lake } from '../query/lake';
import { API_LIMITS, PAGE, type QueryLimits } from '../query/limits';
import { OUTPUTS } from '../query/output/output';
import type { RowQuery } from '../query/query';
import { loadSnapshot } from '../query/run-query';
import type { ObjectStore } from '../storage/object-store';
import { describeTable } from './describe-table';
import { type ApiRequest, type ApiResponse, json, problem, problemFor, RequestError, respond } from './http';
import { rowsRequest, uploadsRequest, validate } from './validators';

export interface ApiOptions {
  /** Hears of every fault that is not the caller's. The caller is told only that there was one. */
  readonly onError: (error: unknown) => void;
  /** Replaces some of `API_LIMITS`. */
  readonly limits?: QueryLimits;
  /** Memory for footers and column chunks. @default 128 MiB */
  readonly cacheBytes?: number;
}

/** Never rejects. */
export type Api = (request: ApiRequest) => Promise<ApiResponse>;

interface Context {
  readonly lake: Lake;
  readonly cache: ByteCache;
  readonly limits: QueryLimits;
}

interface Route {
  /** In OpenAPI's form. */
  readonly path: string;
  readonly methods: readonly string[];
  readonly answer: (context: Context, request: ApiRequest, table: string) => Promise<ApiResponse>;
}

const ROUTES: readonly Route[] = [
  { path: '/v1/tables', methods: ['GET'], answer: listTables },
  { path: '/v1/tables/{table}', methods: ['GET'], answer: showTable },
  { path: '/v1/tables/{table}/rows', methods: ['GET', 'POST'], answer: queryRows },
  { path: '/v1/tables/{table}/uploads', methods: ['GET'], answer: showUploads },
];

/** The HTTP API of the lake in `store`, whatever carries it. Keep it: it caches snapshots, footers and chunks. */
export function createApi(store: ObjectStore, { onError, limits, cacheBytes = 128 * 1024 * 1024 }: ApiOptions): Api {
  const context = { lake: new Lake(store), cache: new ByteCache(cacheBytes), limits: { ...API_LIMITS, ...limits } };
  return async (request) => {
    try {
      return await route(context, request);
    } catch (error) {
      const known = problemFor(error);
      if (!known) onError(error);
      return known ?? problem(500, "The request failed on the server. Try again; the server's log has the cause.");
    }
  };
}

function route(context: Context, request: ApiRequest): Promise<ApiResponse> {
  for (const { path, methods, answer } of ROUTES) {
    const match = new RegExp(`^${path.replace('{table}', '([^/]+)')}/?$`).exec(request.path);
    if (!match) continue;
    if (methods.includes(request.method)) return answer(context, request, match[1]);
    throw new RequestError(405, `${path} takes ${methods.join(' or ')}.`, { allow: methods.join(', ') });
  }
  throw new RequestError(404, `There is no such route. The routes are ${ROUTES.map(({ path }) => path).join(', ')}.`);
}

async function listTables({ lake }: Context): Promise<ApiResponse> {
  return json({ tables: (await lake.names()).map((name) => ({ name })) });
}

async function showTable({ lake }: Context, _: ApiRequest, table: string): Promise<ApiResponse> {
  return json(describeTable(table, await lake.withTable(table, loadSnapshot)));
}

function showUploads({ lake }: Context, request: ApiRequest, table: string): Promise<ApiResponse> {
  const { key } = validate(uploadsRequest, request);
  return lake.withTable(table, async (log) => {
    const uploads = await readReceipts(log.store, key);
    // A rejected first upload has a receipt and no table, so the name is checked only when there is nothing to show.
    if (uploads.length === 0) await loadSnapshot(log);
    return json({ uploads });
  });
}

async function queryRows({ lake, cache, limits }: Context, request: ApiRequest, table: string): Promise<ApiResponse> {
  const given = validate(rowsRequest, request);
  const query: RowQuery = {
    select: [given.select ?? []].flat(),
    exclude: [given.exclude ?? []].flat(),
    where: given.where ?? undefined,
    params: given.params ?? undefined,
    orderBy: [given.orderBy ?? []].flat(),
    limit: given.limit ?? PAGE.defaultRows,
    cursor: given.cursor ?? undefined,
    version: given.version ?? undefined,
  };
  const output = OUTPUTS[given.format ?? 'json'];
  const { body, cursor, stats } = await lake.withTable(table, (log) =>
    answerPage(log, query, output, { cache, limits, maxBytes: PAGE.bytes }),
  );
  return respond(200, output.contentType, body, {
    'x-wirelake-stats': JSON.stringify(stats),
    ...(cursor && { 'x-wirelake-cursor': cursor }),
  });
}

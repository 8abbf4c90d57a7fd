import { receiptsWithFates } from '../ingest/ledger/fate';
import { answerPage, streamAnswer, streamResult } from '../query/answer';
import { Lake } from '../query/lake';
import type { RowQuery } from '../query/language/query';
import { API_LIMITS, PAGE, type QueryLimits } from '../query/limits';
import { FORMAT_NAMES, OUTPUTS, SQL_FORMAT_NAMES } from '../query/output/output';
import { loadSnapshot } from '../query/run-query';
import { ByteCache } from '../query/scan/byte-cache';
import { runStatement } from '../query/sql/inspect/run-statement';
import type { ObjectStore } from '../storage/object-store';
import { type Exporter, gather, inline, linked } from './deliver';
import { describeTable } from './describe-table';
import { type ApiRequest, type ApiResponse, json, problem, problemFor, RequestError } from './http';
import { type Operation, openApiDocument } from './openapi';
import { pageResponse, tableResponse, tablesResponse, uploadsResponse } from './responses';
import { rowsRequest, sqlRequest, uploadsRequest, validate } from './validators';

export interface ApiOptions {
  /** Hears of every fault that is not the caller's. The caller is told only that there was one. */
  readonly onError: (error: unknown) => void;
  readonly exporter: Exporter;
  /** Replaces some of `API_LIMITS`. */
  readonly limits?: QueryLimits;
  /** Memory for footers and column chunks. @default 128 MiB */
  readonly cacheBytes?: number;
  /** The tables that take uploads. Where a deploy runs no custom resource, the first upload creates each. */
  readonly configured?: readonly string[];
}

/** Never rejects. */
export type Api = (request: ApiRequest) => Promise<ApiResponse>;

interface Context {
  readonly lake: Lake;
  readonly cache: ByteCache;
  readonly limits: QueryLimits;
  readonly exporter: Exporter;
  readonly configured: readonly string[];
}

interface Route extends Operation {
  readonly answer: (context: Context, request: ApiRequest, table: string) => Promise<ApiResponse>;
}

const ROUTES: readonly Route[] = [
  { path: '/v1/tables', methods: ['GET'], summary: 'List the tables', response: tablesResponse, answer: listTables },
  {
    path: '/v1/tables/{table}',
    methods: ['GET'],
    summary: 'Describe a table',
    response: tableResponse,
    answer: showTable,
  },
  {
    path: '/v1/tables/{table}/rows',
    methods: ['GET', 'POST'],
    summary: 'Read rows',
    request: rowsRequest,
    response: pageResponse,
    formats: FORMAT_NAMES,
    answer: queryRows,
  },
  {
    path: '/v1/tables/{table}/uploads',
    methods: ['GET'],
    summary: 'Read the receipts of an upload',
    request: uploadsRequest,
    response: uploadsResponse,
    answer: showUploads,
  },
  {
    path: '/v1/sql',
    methods: ['POST'],
    summary: 'Run, describe or explain a SELECT',
    request: sqlRequest,
    response: pageResponse,
    formats: SQL_FORMAT_NAMES,
    answer: querySql,
  },
  {
    path: '/v1/openapi.json',
    methods: ['GET'],
    summary: 'Read this document',
    answer: async () => json(openApiDocument(ROUTES)),
  },
];

/** The HTTP API of the lake in `store`, whatever carries it. Keep it: it caches snapshots, footers and chunks. */
export function createApi(
  store: ObjectStore,
  { onError, exporter, limits, configured = [], cacheBytes = 128 * 1024 * 1024 }: ApiOptions,
): Api {
  const context = {
    exporter,
    configured,
    lake: new Lake(store),
    cache: new ByteCache(cacheBytes),
    limits: { ...API_LIMITS, ...limits },
  };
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
    const match = new RegExp(`^${path.replace('.', '\\.').replace('{table}', '([^/]+)')}/?$`).exec(request.path);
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
  return json(await lake.withTable(table, async (log) => describeTable(table, log.store, await loadSnapshot(log))));
}

function showUploads({ lake, configured }: Context, request: ApiRequest, table: string): Promise<ApiResponse> {
  const { key } = validate(uploadsRequest, request);
  return lake.withTable(table, async (log) => {
    const uploads = await receiptsWithFates(log, key);
    // A rejected first upload has a receipt and no table, so the name is checked only when there is nothing to show.
    if (uploads.length === 0 && !configured.includes(table)) await loadSnapshot(log);
    return json({ uploads });
  });
}

async function queryRows(
  { lake, cache, limits, exporter }: Context,
  request: ApiRequest,
  table: string,
): Promise<ApiResponse> {
  const given = validate(rowsRequest, request);
  const query: RowQuery = {
    select: [given.select ?? []].flat(),
    exclude: [given.exclude ?? []].flat(),
    where: given.where ?? undefined,
    params: given.params ?? undefined,
    orderBy: [given.orderBy ?? []].flat(),
    limit: given.limit ?? (given.export ? undefined : PAGE.defaultRows),
    cursor: given.cursor ?? undefined,
    version: given.version ?? undefined,
  };
  const format = given.format ?? 'json';
  const output = OUTPUTS[format];
  return lake.withTable(table, async (log) => {
    if (!given.export)
      return inline(await answerPage(log, query, output, { cache, limits, maxBytes: PAGE.bytes }), format);
    return linked(
      await gather((write) => streamAnswer(log, query, output, write, { cache, limits })),
      format,
      exporter,
    );
  });
}

async function querySql({ lake, cache, limits, exporter }: Context, request: ApiRequest): Promise<ApiResponse> {
  const given = validate(sqlRequest, request);
  const query = { sql: given.sql, params: given.params ?? undefined, version: given.version ?? undefined };
  const format = given.format ?? 'json';
  const answer = await gather((write) =>
    runStatement(lake, query, { cache, limits }, (result) => streamResult(result, OUTPUTS[format], write)),
  );
  return given.export || answer.body.length > PAGE.bytes ? linked(answer, format, exporter) : inline(answer, format);
}

import { setTimeout } from 'node:timers/promises';
import { Sha256 } from '@aws-crypto/sha256-js';
import type { S3Client } from '@aws-sdk/client-s3';
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { SignatureV4 } from '@smithy/signature-v4';
import type { Link, Stats, TableDescription, UploadReceipt } from '../api/responses';
import { WirelakeError } from '../schema/errors';
import { parseExactJson } from '../schema/exact-json';
import type { UploadBody } from './upload';
import { waitForReceipt } from './wait-for-receipt';

export type { Link, Stats, TableDescription, UploadBody, UploadReceipt };

type Credentials = ConstructorParameters<typeof SignatureV4>[0]['credentials'];

export interface ClientOptions {
  /** The stack's `WirelakeApiUrl`, or the address of `wirelake dev`. */
  readonly apiUrl: string;
  /** The stack's `WirelakeUploadBucket`. Only `upload` needs it. */
  readonly uploadBucket?: string;
  /** The stack's `WirelakeLakeBucket`. Only an `upload` that replaces needs it. */
  readonly lakeBucket?: string;
  /** @default - the one in `apiUrl`, else `AWS_REGION` */
  readonly region?: string;
  /**
   * With `false`, requests are not signed, which suits `wirelake dev`.
   * @default - the AWS SDK's usual chain
   */
  readonly credentials?: Credentials | false;
  /** @default - a client with the same region and credentials */
  readonly s3?: S3Client;
}

type Param = string | number | bigint | boolean | null;
export type Params = Readonly<Record<string, Param | readonly Param[]>>;

export interface RowQuery {
  readonly select?: string | readonly string[];
  readonly exclude?: string | readonly string[];
  readonly where?: string;
  readonly params?: Params;
  readonly orderBy?: string | readonly string[];
  readonly limit?: number;
  readonly cursor?: string | null;
  readonly version?: number;
}

export interface Page<Row> {
  readonly rows: Row[];
  readonly cursor: string | null;
  readonly stats: Stats;
}

export interface SqlOptions {
  /** A past version of the statement's only table, or of each table by name, as in `stats.versions`. */
  readonly version?: number | Readonly<Record<string, number>>;
}

export interface UploadOptions {
  /** Whether the key loses its earlier rows in the commit that adds these. It needs `grantManage`. @default false */
  readonly replace?: boolean;
  /** How long to wait for the receipt. @default 900000 */
  readonly timeoutMs?: number;
  onProgress?(bytesSent: number): void;
}

/** Thrown for an answer that is an error. Its message is the API's explanation. */
export class ApiError extends WirelakeError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

type AnyRow = Record<string, unknown>;

const PAGE_ROWS = 10_000;
const ATTEMPTS = 5;
/** Throttling, and faults between the gateway and the function. Every request is a read, and safe to repeat. */
const PASSING = new Set([429, 502, 503]);

/** Reads a lake through its API, and uploads to its bucket. */
export class WirelakeClient {
  private readonly region: string;
  private readonly signer?: SignatureV4;
  private s3?: S3Client;

  constructor(private readonly options: ClientOptions) {
    const { apiUrl, credentials = defaultProvider() } = options;
    this.region = options.region ?? /\.execute-api\.([\w-]+)\./.exec(apiUrl)?.[1] ?? process.env.AWS_REGION ?? '';
    if (credentials && !this.region)
      throw new WirelakeError(`The region of ${apiUrl} is not known. Give the option region.`);
    if (credentials)
      this.signer = new SignatureV4({ service: 'execute-api', region: this.region, credentials, sha256: Sha256 });
  }

  async tables(): Promise<string[]> {
    return (await this.request<{ tables: { name: string }[] }>('tables')).tables.map(({ name }) => name);
  }

  describe(table: string): Promise<TableDescription> {
    return this.request(tablePath(table));
  }

  /** One page of rows, with its statistics. */
  page<Row = AnyRow>(table: string, query: RowQuery = {}): Promise<Page<Row>> {
    return this.request(`${tablePath(table)}/rows`, query);
  }

  /** Every matching row, or the first `limit`, from one version of the table. Pages are fetched as they are needed. */
  async *rows<Row = AnyRow>(table: string, query: RowQuery = {}): AsyncGenerator<Row> {
    let { cursor, limit: left = Number.POSITIVE_INFINITY } = query;
    do {
      const page = await this.page<Row>(table, { ...query, cursor, limit: Math.min(left, PAGE_ROWS) });
      yield* page.rows;
      left -= page.rows.length;
      cursor = page.cursor;
    } while (cursor && left > 0);
  }

  /** Stores every matching row as one file, and gives a link to it. */
  export(
    table: string,
    query: RowQuery & { readonly format: 'json' | 'jsonl' | 'csv' | 'arrow' | 'parquet' | 'protobuf' },
  ): Promise<Link> {
    return this.request(`${tablePath(table)}/rows`, { ...query, export: true });
  }

  /** The whole result of one SELECT. An integer that a JavaScript number cannot hold comes as a string of its digits. */
  async sql<Row = AnyRow>(
    sql: string,
    params?: Params,
    { version }: SqlOptions = {},
  ): Promise<Omit<Page<Row>, 'cursor'>> {
    const answer = await this.request<Page<Row> | Link>('sql', { sql, params, version });
    const { rows, stats } = 'url' in answer ? await read<Page<Row>>(await fetch(answer.url)) : answer;
    return { rows, stats };
  }

  /** The receipts of the uploads to `<table>/<name>`, newest first. */
  async receipts(table: string, name: string): Promise<UploadReceipt[]> {
    const path = `${tablePath(table)}/uploads?key=${encodeURIComponent(`${table}/${name}`)}`;
    return (await this.request<{ uploads: UploadReceipt[] }>(path)).uploads;
  }

  /** Uploads to `<table>/<name>` and waits for the receipt. A rejection is a receipt too: look at its `status`. */
  async upload(table: string, name: string, body: UploadBody, options: UploadOptions = {}): Promise<UploadReceipt> {
    const { uploadBucket, credentials, s3 } = this.options;
    if (!uploadBucket) throw new WirelakeError('To upload, give the client the option uploadBucket.');
    // An upload to a table that does not exist would never get a receipt.
    const before = await this.receipts(table, name);
    const replaceIn = options.replace ? await this.bucketForReplace() : undefined;
    const [{ putUpload }, { S3Client }] = await Promise.all([import('./upload'), import('@aws-sdk/client-s3')]);
    this.s3 ??= s3 ?? new S3Client({ region: this.region, credentials: credentials || undefined });
    const uploaded = await putUpload(this.s3, { uploadBucket, table, name, replaceIn }, body, options.onProgress);
    const receipts = (): Promise<UploadReceipt[]> => this.receipts(table, name);
    return (await waitForReceipt(uploaded, before, receipts, options.timeoutMs ?? 900_000)).receipt;
  }

  private async bucketForReplace(): Promise<string> {
    const { lakeBucket } = this.options;
    if (!lakeBucket) throw new WirelakeError('To replace an upload, give the client the option lakeBucket.');
    // Functions whose receipts have no fate know nothing of replacing.
    if (JSON.stringify(await this.request('openapi.json')).includes('"fate"')) return lakeBucket;
    throw new WirelakeError(
      "The lake's functions are too old to replace an upload, and would append it. Deploy it again.",
    );
  }

  private async request<Answer>(path: string, json?: object): Promise<Answer> {
    const url = new URL(`${this.options.apiUrl.replace(/\/$/, '')}/v1/${path}`);
    const body = json && JSON.stringify(json, (key, value) => (needsText(key, value) ? String(value) : value));
    const unsigned = {
      method: body ? 'POST' : 'GET',
      protocol: url.protocol,
      hostname: url.hostname,
      path: url.pathname,
      query: Object.fromEntries(url.searchParams),
      headers: { host: url.host, accept: 'application/json', ...(body && { 'content-type': 'application/json' }) },
      body,
    };
    for (let attempt = 1; ; attempt++) {
      const { method, headers } = (await this.signer?.sign(unsigned)) ?? unsigned;
      const response = await fetch(url, { method, headers, body, redirect: 'error' });
      if (!PASSING.has(response.status) || attempt === ATTEMPTS) return read(response);
      await response.body?.cancel();
      await setTimeout(Math.random() * 100 * 2 ** attempt);
    }
  }
}

/** JSON has no bigint, and would make null of NaN and the infinities. */
function needsText(key: string, value: unknown): boolean {
  // A null limit is the default one.
  if (key === 'limit') return false;
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));
}

function tablePath(table: string): string {
  return `tables/${encodeURIComponent(table)}`;
}

async function read<Answer>(response: Response): Promise<Answer> {
  const text = await response.text();
  if (response.ok) return parseExactJson(text) as Answer;
  // The gateway's own errors have a `message`.
  const { detail, message } = text.startsWith('{') ? JSON.parse(text) : { detail: undefined, message: undefined };
  throw new ApiError(
    response.status,
    detail ?? message ?? `The API answered ${response.status} ${response.statusText}.`,
  );
}

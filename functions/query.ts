import { Logger } from '@aws-lambda-powertools/logger';
import type { APIGatewayProxyEvent, APIGatewayProxyResult, Context } from 'aws-lambda';
import { answerProxyEvent } from '../lib/api/gateway';
import { type Api, createApi } from '../lib/api/routes';
import { EXPORT } from '../lib/query/limits';
import { createS3Client } from '../lib/storage/s3-client';
import { putForDownload } from '../lib/storage/s3-link';
import { s3Store } from '../lib/storage/s3-store';
import { bundledJson, setting } from './lake';

const MIB = 1024 * 1024;

const logger = new Logger();
let api: Api | undefined;

export async function handler(event: APIGatewayProxyEvent, context: Context): Promise<APIGatewayProxyResult> {
  logger.addContext(context);
  api ??= openApi((Number(context.memoryLimitInMB) || 2048) * MIB);
  return answerProxyEvent(api, event);
}

function openApi(memory: number): Api {
  const bucket = setting('LAKE_BUCKET');
  const client = createS3Client();
  // The rest of the memory is for snapshots, a wave of chunks and the page.
  return createApi(s3Store({ bucket, client }), {
    exporter: (name, body, contentType) =>
      putForDownload(client, { bucket, key: `exports/${name}`, body, contentType }, EXPORT.linkSeconds),
    configured: bundledJson<string[]>('table-names.json'),
    limits: { memoryBytes: Math.floor(memory / 3) },
    cacheBytes: memory / 8,
    onError: (error) => logger.error('A request failed.', { error }),
  });
}

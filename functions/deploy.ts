import { Logger } from '@aws-lambda-powertools/logger';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { applyDefinitions } from '../lib/ingest/apply-definition';
import { WirelakeError } from '../lib/schema/errors';
import { backOff, systemClock } from '../lib/storage/clock';
import { createS3Client } from '../lib/storage/s3-client';
import { s3Store } from '../lib/storage/s3-store';
import { bundledTables, setting } from './lake';

const RESPONSE_ATTEMPTS = 5;
/** CloudFormation takes a response of 4,096 bytes at most. */
const REASON_BYTES = 3000;

const logger = new Logger();

/** The custom resource that brings the tables up to the deployed definitions. Removing it leaves them in place. */
export async function handler(event: CloudFormationCustomResourceEvent): Promise<void> {
  let failure: string | undefined;
  try {
    if (event.RequestType !== 'Delete') await updateTables(event);
  } catch (error) {
    logger.error('The tables could not be updated.', error as Error);
    failure = error instanceof WirelakeError ? error.message : describeFault(error, event);
  }
  await respond(event, failure);
}

async function updateTables(event: CloudFormationCustomResourceEvent): Promise<void> {
  const client = createS3Client();
  const before = event.RequestType === 'Update' ? event.OldResourceProperties.AdoptedBucket : undefined;
  if (before && !event.ResourceProperties.AdoptedBucket) {
    // A bucket with tables is the stack's own: this is the rollback of an adoption, which must not fail.
    const tables = await s3Store({ bucket: setting('LAKE_BUCKET'), prefix: 'tables', client }).folders();
    if (tables.length === 0) {
      throw new WirelakeError(
        `The stack's tables are in the bucket ${before}, and this deploy would leave them for a new, empty one. ` +
          `Give lakeBucket again (-c wirelake:lakeBucket=${before}), or destroy the stack to start afresh.`,
      );
    }
  }
  await applyDefinitions(bundledTables(client, logger));
}

function describeFault(error: unknown, { ResourceProperties }: CloudFormationCustomResourceEvent): string {
  const bucket = ResourceProperties.AdoptedBucket;
  const fix = ` Check that lakeBucket, ${bucket}, exists in this region, and that its customer key, if any, is given.`;
  return `The tables could not be updated: ${error}${bucket ? fix : ''}`;
}

/** Cuts the middle out of a long reason: it starts with the table, and ends with the command that puts it right. */
function shorten(reason: string): string {
  let short = reason;
  for (let end = REASON_BYTES / 2; Buffer.byteLength(JSON.stringify(short)) > REASON_BYTES; end -= 50) {
    short = `${reason.slice(0, end)} [...] ${reason.slice(-end)}`;
  }
  return short;
}

async function respond(event: CloudFormationCustomResourceEvent, failure: string | undefined): Promise<void> {
  const { StackId, RequestId, LogicalResourceId, ResponseURL } = event;
  const response = {
    Status: failure === undefined ? 'SUCCESS' : 'FAILED',
    Reason: failure && shorten(failure),
    PhysicalResourceId: 'tables',
    StackId,
    RequestId,
    LogicalResourceId,
  };
  // Bytes, because for text `fetch` adds a content type, which the presigned URL was not signed with.
  const body = new TextEncoder().encode(JSON.stringify(response));
  for (let attempt = 1; ; attempt++) {
    try {
      const { ok, status } = await fetch(ResponseURL, { method: 'PUT', body, signal: AbortSignal.timeout(10_000) });
      if (ok) return;
      throw new Error(`CloudFormation answered the response with status ${status}.`);
    } catch (error) {
      if (attempt === RESPONSE_ATTEMPTS) throw error;
      await backOff(systemClock, attempt);
    }
  }
}

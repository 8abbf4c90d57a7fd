import { Logger } from '@aws-lambda-powertools/logger';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { isMapped } from '../lib/delta/log-metadata';
import { applyDefinitions, type NamedTable } from '../lib/ingest/apply-definition';
import { WirelakeError } from '../lib/schema/errors';
import { backOff, systemClock } from '../lib/storage/clock';
import { createS3Client } from '../lib/storage/s3-client';
import { s3Store } from '../lib/storage/s3-store';
import { shellWords } from '../lib/storage/shell-words';
import { bundledTables, setting } from './lake';

const RESPONSE_ATTEMPTS = 5;
/** CloudFormation takes a response of 4,096 bytes at most. */
const REASON_BYTES = 3000;
const OUTPUT_BYTES = 1000;
/** An output may not be empty. */
const NO_WARNINGS = 'none';

const logger = new Logger();

/** The custom resource that brings the tables up to the deployed definitions. Removing it leaves them in place. */
export async function handler(event: CloudFormationCustomResourceEvent): Promise<void> {
  let failure: string | undefined;
  let warnings = NO_WARNINGS;
  try {
    if (event.RequestType !== 'Delete') warnings = await warningsOf(await updateTables(event));
  } catch (error) {
    logger.error('The tables could not be updated.', error as Error);
    failure = error instanceof WirelakeError ? error.message : describeFault(error, event);
  }
  await respond(event, failure, warnings);
}

async function updateTables(event: CloudFormationCustomResourceEvent): Promise<NamedTable[]> {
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
  const tables = bundledTables(client, logger);
  await applyDefinitions(tables);
  return tables;
}

/** For the stack's output, which `cdk deploy` prints. */
async function warningsOf(tables: readonly NamedTable[]): Promise<string> {
  const mapped: string[] = [];
  for (const { name, log } of tables) {
    const latest = await log.latest();
    if (latest && isMapped(latest.metadata)) mapped.push(name);
  }
  if (mapped.length === 0) return NO_WARNINGS;
  const command = shellWords(['wirelake', 'migrate', mapped[0], '--stack', setting('STACK')]);
  return (
    `A rename has turned on Delta column mapping in ${mapped.join(', ')}, and polars cannot read such a table. ` +
    `To turn it off, migrate each, as in: ${command}`
  );
}

function describeFault(error: unknown, { ResourceProperties }: CloudFormationCustomResourceEvent): string {
  const bucket = ResourceProperties.AdoptedBucket;
  const fix = ` Check that lakeBucket, ${bucket}, exists in this region, and that its customer key, if any, is given.`;
  return `The tables could not be updated: ${error}${bucket ? fix : ''}`;
}

/** Cuts the middle out of a long reason: it starts with the table, and ends with the command that puts it right. */
function shorten(reason: string, limit = REASON_BYTES): string {
  let short = reason;
  for (let end = limit / 2; Buffer.byteLength(JSON.stringify(short)) > limit; end -= 50) {
    short = `${reason.slice(0, end)} [...] ${reason.slice(-end)}`;
  }
  return short;
}

async function respond(
  event: CloudFormationCustomResourceEvent,
  failure: string | undefined,
  warnings: string,
): Promise<void> {
  const { StackId, RequestId, LogicalResourceId, ResponseURL } = event;
  const response = {
    Status: failure === undefined ? 'SUCCESS' : 'FAILED',
    Reason: failure && shorten(failure),
    Data: { Warnings: shorten(warnings, OUTPUT_BYTES) },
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

import { Logger } from '@aws-lambda-powertools/logger';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { applyDefinition } from '../lib/ingest/apply-definition';
import { IncompatibleSchemaError, WirelakeError } from '../lib/schema/errors';
import { evolve } from '../lib/schema/evolve';
import type { TableDefinition } from '../lib/schema/table-schema';
import { backOff, systemClock } from '../lib/storage/clock';
import { createS3Client } from '../lib/storage/s3-client';
import { bundledJson, tableLog } from './lake';

const RESPONSE_ATTEMPTS = 5;
/** CloudFormation takes a response of 4,096 bytes at most. */
const REASON_LENGTH = 900;

const logger = new Logger();

/** The custom resource that brings the tables up to the deployed definitions. Removing it leaves them in place. */
export async function handler(event: CloudFormationCustomResourceEvent): Promise<void> {
  let failure: string | undefined;
  try {
    if (event.RequestType !== 'Delete') await applyDefinitions();
  } catch (error) {
    logger.error('The tables could not be updated.', error as Error);
    failure = error instanceof WirelakeError ? error.message : `The tables could not be updated: ${error}`;
  }
  await respond(event, failure);
}

async function applyDefinitions(): Promise<void> {
  const client = createS3Client();
  const tables = Object.entries(bundledJson<Record<string, TableDefinition>>('tables.json')).map(
    ([name, definition]) => ({
      name,
      definition,
      log: tableLog(name, client, logger),
    }),
  );
  // Every table is checked before any is changed, so that a refused deploy changes none.
  for (const { name, definition, log } of tables) {
    try {
      evolve((await log.latest())?.schema, definition.shape);
    } catch (error) {
      if (!(error instanceof IncompatibleSchemaError)) throw error;
      throw new IncompatibleSchemaError(`Table "${name}": ${error.message}`);
    }
  }
  for (const { definition, log } of tables) await applyDefinition(log, definition);
}

async function respond(event: CloudFormationCustomResourceEvent, failure: string | undefined): Promise<void> {
  const { StackId, RequestId, LogicalResourceId, ResponseURL } = event;
  const response = {
    Status: failure === undefined ? 'SUCCESS' : 'FAILED',
    Reason: failure?.slice(0, REASON_LENGTH),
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

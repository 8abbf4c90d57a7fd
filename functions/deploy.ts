import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Logger } from '@aws-lambda-powertools/logger';
import type { CloudFormationCustomResourceEvent } from 'aws-lambda';
import { applyDefinition } from '../lib/ingest/apply-definition';
import { IncompatibleSchemaError, WirelakeError } from '../lib/schema/errors';
import { evolve } from '../lib/schema/evolve';
import type { TableDefinition } from '../lib/schema/table-schema';
import { backOff, systemClock } from '../lib/storage/clock';
import { s3Store } from '../lib/storage/s3-store';
import { DeltaLog } from '../lib/table/delta-log';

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
  const definitions: Record<string, TableDefinition> = JSON.parse(readFileSync(join(__dirname, 'tables.json'), 'utf8'));
  const store = s3Store({ bucket: process.env.LAKE_BUCKET ?? '', prefix: 'tables' });
  const tables = Object.entries(definitions).map(([name, definition]) => ({
    name,
    definition,
    log: new DeltaLog(store.at(name)),
  }));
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

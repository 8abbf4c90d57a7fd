import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from '@aws-lambda-powertools/logger';
import type { S3Client } from '@aws-sdk/client-s3';
import { DeltaLog } from '../lib/delta/delta-log';
import type { NamedTable } from '../lib/ingest/apply-definition';
import type { TableDefinition } from '../lib/schema/table-schema';
import { s3Store } from '../lib/storage/s3-store';
import { shellWords } from '../lib/storage/shell-words';

/* What the construct gives every function: its environment, and JSON files beside its bundle. */

export function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set.`);
  return value;
}

export function bundledJson<Content>(name: string): Content {
  return JSON.parse(readFileSync(join(__dirname, name), 'utf8'));
}

export function tableLog(name: string, client: S3Client, logger: Logger): DeltaLog {
  const store = s3Store({ bucket: setting('LAKE_BUCKET'), prefix: `tables/${name}`, client });
  return new DeltaLog(store, { onWarning: (message, error) => logger.warn(message, { table: name, error }) });
}

export function bundledTables(client: S3Client, logger: Logger): NamedTable[] {
  const definitions = bundledJson<Record<string, TableDefinition>>('tables.json');
  return Object.entries(definitions).map(([name, definition]) => ({
    name,
    definition: { ...definition, migrateCommand: (): string => migrateCommand(name) },
    log: tableLog(name, client, logger),
  }));
}

function migrateCommand(table: string): string {
  return shellWords(['wirelake', 'migrate', table, '--table', table, '--stack', process.env.STACK ?? 'STACK']);
}

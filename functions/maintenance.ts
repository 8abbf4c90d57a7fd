import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { Context } from 'aws-lambda';
import { pruneFailures } from '../lib/ingest/failures/prune-failures';
import { maintain } from '../lib/maintenance/maintain';
import { pruneExports } from '../lib/maintenance/prune-exports';
import { createS3Client } from '../lib/storage/s3-client';
import { s3Store } from '../lib/storage/s3-store';
import { bundledJson, setting, tableLog } from './lake';

interface Settings {
  readonly tables: readonly string[];
  readonly retentionMs?: number;
  readonly prunesExports: boolean;
}

/** The share of the invocation in which new steps begin. The rest is for the last to end and commit. */
const WORKING_SHARE = 0.8;
const LOGGED_FILES = 20;

const logger = new Logger();
const metrics = new Metrics({ namespace: 'Wirelake' });
const client = createS3Client();

export async function handler(_: unknown, context: Context): Promise<void> {
  logger.addContext(context);
  const { tables, retentionMs, prunesExports } = bundledJson<Settings>('maintenance.json');
  const end = Date.now() + WORKING_SHARE * context.getRemainingTimeInMillis();
  const failed: string[] = [];
  for (const [index, table] of tables.entries()) {
    // Each table has an equal share of what is left, so that one backlog starves no other table.
    const deadline = Date.now() + (end - Date.now()) / (tables.length - index);
    try {
      const log = tableLog(table, client, logger);
      const { leftAlone = [], ...result } = await maintain(log, { deadline, retentionMs });
      const failuresPruned = await pruneFailures(log, { deadline, retentionMs });
      logger.info('Table maintained', { table, ...result, failuresPruned });
      if (leftAlone.length > 0) {
        logger.warn('Files were left as they are', {
          table,
          count: leftAlone.length,
          files: leftAlone.slice(0, LOGGED_FILES),
        });
      }
      metrics.addMetric('FilesCompacted', MetricUnit.Count, result.filesRemoved);
      metrics.addMetric('FilesVacuumed', MetricUnit.Count, result.filesDeleted);
    } catch (error) {
      logger.error('Maintenance failed', { table, error });
      failed.push(table);
    }
  }
  if (metrics.hasStoredMetrics()) metrics.publishStoredMetrics();
  if (prunesExports) {
    const deleted = await pruneExports(s3Store({ bucket: setting('LAKE_BUCKET'), client }), Date.now());
    logger.info('Exports pruned', { deleted });
  }
  if (failed.length > 0) throw new Error(`Maintenance failed for ${failed.join(', ')}.`);
}

import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { Context, SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { ingestMessages, type Lake, type Report } from '../lib/ingest/ingest-messages';
import { createS3Client } from '../lib/storage/s3-client';
import { s3Store } from '../lib/storage/s3-store';
import { bundledTables, setting } from './lake';

const MEGABYTES_PER_VCPU = 1769;

const logger = new Logger();
const metrics = new Metrics({ namespace: 'Wirelake' });
let lake: Lake | undefined;

export async function handler(event: SQSEvent, context: Context): Promise<SQSBatchResponse> {
  logger.addContext(context);
  lake ??= openLake();
  // An upload that is begun has at least half of the invocation to finish and commit in.
  const reserve = context.getRemainingTimeInMillis() / 2;
  const controls = {
    shouldStop: (): boolean => context.getRemainingTimeInMillis() < reserve,
    threads: Math.max(1, Math.round(Number(context.memoryLimitInMB) / MEGABYTES_PER_VCPU) || 1),
  };

  const retry = new Set<string>();
  for await (const report of ingestMessages(lake, event.Records, controls)) {
    record(report);
    if (report.outcome.kind === 'failed' || report.outcome.kind === 'deferred') retry.add(report.messageId);
  }
  await Promise.all(event.Records.filter(({ messageId }) => retry.has(messageId)).map(handBack));
  if (metrics.hasStoredMetrics()) metrics.publishStoredMetrics();
  return { batchItemFailures: [...retry].map((itemIdentifier) => ({ itemIdentifier })) };
}

function openLake(): Lake {
  const client = createS3Client();
  const tables = bundledTables(client, logger).map((table) => [table.name, table] as const);
  return { tables: new Map(tables), bucket: (name) => s3Store({ bucket: name, client }) };
}

async function handBack({ receiptHandle, attributes }: SQSRecord): Promise<void> {
  try {
    const { retryLater } = await import('../lib/ingest/retry-later');
    await retryLater(setting('QUEUE_URL'), receiptHandle, Number(attributes.ApproximateReceiveCount) || 1);
  } catch (error) {
    logger.warn("A message will wait for the queue's visibility timeout", { error });
  }
}

function record({ outcome, ...where }: Report): void {
  if (outcome.kind === 'failed') {
    logger.error('Upload failed, and will be tried again', { ...where, error: outcome.error });
  } else if (outcome.kind === 'deferred') {
    logger.info('Upload handed back for lack of time', where);
  } else if (outcome.kind === 'unroutable' || outcome.receipt.status === 'rejected') {
    const reasons = outcome.kind === 'unroutable' ? [outcome.reason] : outcome.receipt.reasons;
    logger.error('Upload rejected', { ...where, reasons });
    metrics.addMetric('UploadsRejected', MetricUnit.Count, 1);
  } else if (outcome.duplicate) {
    logger.info('Upload was already committed', { ...where, version: outcome.receipt.version });
    metrics.addMetric('UploadsDuplicate', MetricUnit.Count, 1);
  } else {
    const { receipt } = outcome;
    logger[receipt.status === 'partial' ? 'warn' : 'info']('Upload committed', { ...where, receipt });
    metrics.addMetric('UploadsCommitted', MetricUnit.Count, 1);
    metrics.addMetric('RowsCommitted', MetricUnit.Count, receipt.rows);
    metrics.addMetric('RecordsQuarantined', MetricUnit.Count, receipt.quarantined);
    metrics.addMetric('BytesIngested', MetricUnit.Bytes, receipt.bytes);
    metrics.addMetric('IngestLag', MetricUnit.Milliseconds, Math.max(0, Date.now() - Date.parse(receipt.uploadedAt)));
  }
}

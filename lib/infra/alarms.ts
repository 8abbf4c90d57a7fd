import { Duration } from 'aws-cdk-lib';
import { type Alarm, type Metric, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { Construct } from 'constructs';
import type { MeteredLake } from './metrics';
import type { WirelakeProps } from './props';

export interface WirelakeAlarms {
  /** The dead-letter queue holds a message. */
  readonly deadLetters: Alarm;
  /** An upload was refused whole. */
  readonly rejectedUploads: Alarm;
  /** An upload was committed later than `lagThreshold`. */
  readonly ingestLag: Alarm;
  /** An upload has been queued for longer than `lagThreshold`. Unlike `ingestLag`, this needs no commit to fire. */
  readonly oldestUpload: Alarm;
  /** A maintenance run failed for some table, crashed or timed out. */
  readonly maintenanceFailures: Alarm;
  /** A refresh of a rollup failed. Absent without rollups. */
  readonly rollupFailures?: Alarm;
}

export function createAlarms(lake: MeteredLake, props: WirelakeProps): WirelakeAlarms {
  const { alarmActions = [], lagThreshold = Duration.minutes(15) } = props;
  const scope = new Construct(lake, 'Alarms');
  const alarm = (id: string, metric: Metric, threshold: number, description: string): Alarm => {
    const created = metric.createAlarm(scope, id, {
      alarmDescription: `${lake.node.path}: ${description}`,
      threshold,
      evaluationPeriods: 1,
      // An idle lake reports nothing.
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    created.addAlarmAction(...alarmActions);
    return created;
  };
  return {
    deadLetters: alarm(
      'DeadLetters',
      lake.metricDeadLetters(),
      1,
      'uploads failed every try. Find the cause in the ingest log, then run "wirelake redrive" within 14 days of the upload.',
    ),
    rejectedUploads: alarm(
      'RejectedUploads',
      lake.metricUploadsRejected(),
      1,
      'an upload was rejected. The ingest log gives its key and the reasons.',
    ),
    ingestLag: alarm(
      'IngestLag',
      lake.metricIngestLag(),
      lagThreshold.toMilliseconds(),
      'uploads are committed late. Look for retries in the ingest log, or raise ingestConcurrency.',
    ),
    oldestUpload: alarm(
      'OldestUpload',
      lake.metricOldestUploadAge(),
      lagThreshold.toSeconds(),
      'an upload is stuck in the queue. Check that the ingest function runs, and is neither failing nor throttled.',
    ),
    maintenanceFailures: alarm(
      'MaintenanceFailures',
      // An hour keeps the alarm from clearing between two hourly runs that both fail.
      lake.maintenanceFunction.metricErrors({ period: Duration.hours(1) }),
      1,
      'maintenance failed, so small and replaced files pile up. Its log names the table and the cause.',
    ),
    ...(lake.rollupFunction && {
      rollupFailures: alarm(
        'RollupFailures',
        lake.rollupFunction.metricErrors({ period: Duration.hours(1) }),
        1,
        'a rollup could not be refreshed, and is out of date. The log of its function has the cause.',
      ),
    }),
  };
}

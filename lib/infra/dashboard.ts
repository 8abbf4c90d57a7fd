import { AlarmStatusWidget, Dashboard, GraphWidget, type IMetric } from 'aws-cdk-lib/aws-cloudwatch';
import type { WirelakeAlarms } from './alarms';
import type { MeteredLake } from './metrics';

const graph = (title: string, left: IMetric[], right: IMetric[] = []): GraphWidget =>
  new GraphWidget({ title, left, right, width: 8 });

/** The alarms, then a row each for what comes in, how ingest keeps up, and queries and maintenance. */
export function createDashboard(lake: MeteredLake, alarms: WirelakeAlarms): Dashboard {
  const { api, ingestFunction: ingest, maintenanceFunction: maintenance } = lake;
  return new Dashboard(lake, 'Dashboard', {
    widgets: [
      [new AlarmStatusWidget({ title: 'Alarms', alarms: Object.values(alarms), width: 24, height: 3 })],
      [
        graph('Uploads', [lake.metricUploadsCommitted(), lake.metricUploadsDuplicate(), lake.metricUploadsRejected()]),
        graph('Rows', [lake.metricRowsCommitted()], [lake.metricRecordsQuarantined()]),
        graph('Bytes ingested', [lake.metricBytesIngested()]),
      ],
      [
        graph('Lag', [lake.metricIngestLag()], [lake.metricOldestUploadAge()]),
        graph(
          'Queues',
          [lake.queue.metricApproximateNumberOfMessagesVisible({ label: 'Waiting' })],
          [lake.metricDeadLetters({ label: 'Dead letters' })],
        ),
        graph('Ingest function', [ingest.metricErrors(), ingest.metricThrottles()], [ingest.metricDuration()]),
      ],
      [
        graph('API requests', [api.metricCount(), api.metricClientError(), api.metricServerError()]),
        graph(
          'API latency',
          ['p50', 'p99'].map((statistic) => api.metricLatency({ statistic, label: statistic })),
        ),
        graph('Maintenance', [lake.metricFilesCompacted(), lake.metricFilesVacuumed()], [maintenance.metricErrors()]),
      ],
    ],
  });
}

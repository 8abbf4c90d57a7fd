import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import { Metric, type MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';

/** A lake as its alarms and dashboard see it: the parts that report metrics, and the metrics of its own. */
export abstract class MeteredLake extends Construct {
  abstract readonly queue: IQueue;
  abstract readonly deadLetterQueue: IQueue;
  abstract readonly ingestFunction: LambdaFunction;
  abstract readonly maintenanceFunction: LambdaFunction;
  abstract readonly rollupFunction?: LambdaFunction;
  abstract readonly api: RestApi;
  protected abstract readonly service: string;

  /** One of this lake's metrics by name: by default, its sum over five minutes. */
  metric(metricName: string, options?: MetricOptions): Metric {
    const dimensionsMap = { service: this.service };
    return new Metric({ namespace: 'Wirelake', metricName, dimensionsMap, statistic: 'Sum', ...options }).attachTo(
      this,
    );
  }

  /** The uploads whose rows were committed. */
  metricUploadsCommitted(options?: MetricOptions): Metric {
    return this.metric('UploadsCommitted', options);
  }

  /** The uploads that were refused whole. */
  metricUploadsRejected(options?: MetricOptions): Metric {
    return this.metric('UploadsRejected', options);
  }

  /** The deliveries that were skipped because their upload was already in the table. */
  metricUploadsDuplicate(options?: MetricOptions): Metric {
    return this.metric('UploadsDuplicate', options);
  }

  /** The rows added to the tables. */
  metricRowsCommitted(options?: MetricOptions): Metric {
    return this.metric('RowsCommitted', options);
  }

  /** The bad records that were set aside. */
  metricRecordsQuarantined(options?: MetricOptions): Metric {
    return this.metric('RecordsQuarantined', options);
  }

  /** The bytes of uploads that were ingested. */
  metricBytesIngested(options?: MetricOptions): Metric {
    return this.metric('BytesIngested', options);
  }

  /** The milliseconds from an upload to its commit: by default, the maximum. */
  metricIngestLag(options?: MetricOptions): Metric {
    return this.metric('IngestLag', { statistic: 'Maximum', ...options });
  }

  /** The seconds that the oldest upload in the queue has waited: by default, the maximum. */
  metricOldestUploadAge(options?: MetricOptions): Metric {
    return this.queue.metricApproximateAgeOfOldestMessage(options);
  }

  /** The files that compaction has replaced. */
  metricFilesCompacted(options?: MetricOptions): Metric {
    return this.metric('FilesCompacted', options);
  }

  /** The files that vacuum has deleted. */
  metricFilesVacuumed(options?: MetricOptions): Metric {
    return this.metric('FilesVacuumed', options);
  }

  /** The messages in the dead-letter queue: by default, the maximum. */
  metricDeadLetters(options?: MetricOptions): Metric {
    return this.deadLetterQueue.metricApproximateNumberOfMessagesVisible(options);
  }
}

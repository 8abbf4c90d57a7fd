import { Duration } from 'aws-cdk-lib';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { ConfigError } from '../schema/errors';
import { createDataBucket } from './buckets';
import type { WirelakeProps } from './props';

/** The folders that a lake has in its bucket. */
const LAKE_FOLDERS = ['tables', 'exports'];

export function createLakeBucket(scope: Construct, props: WirelakeProps, accessLogs: IBucket): IBucket {
  return createDataBucket(scope, 'Lake', props, {
    serverAccessLogsBucket: accessLogs,
    serverAccessLogsPrefix: 'lake/',
    lifecycleRules: [{ prefix: 'exports/', expiration: Duration.days(1) }],
  });
}

/** An existing bucket, none of whose settings is changed. One that names no key is taken to be under the lake's. */
export function adoptLakeBucket(scope: Construct, props: WirelakeProps, bucket: IBucket): IBucket {
  const { encryptionKey, uploadBucket, tables } = props;
  const clash = LAKE_FOLDERS.find((folder) => Object.hasOwn(tables, folder));
  if (clash && uploadBucket?.bucketName === bucket.bucketName) {
    throw new ConfigError(
      `uploadBucket and lakeBucket are one bucket, so uploads to the table "${clash}" would land among the lake's own ` +
        'files. Rename the table, or use two buckets.',
    );
  }
  if (bucket.encryptionKey || !encryptionKey) return bucket;
  return Bucket.fromBucketAttributes(scope, 'ExistingLake', { bucketName: bucket.bucketName, encryptionKey });
}

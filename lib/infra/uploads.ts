import { Aws, Duration, Stack } from 'aws-cdk-lib';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Bucket, BucketNotificationDestinationType, type CfnBucket, EventType, type IBucket } from 'aws-cdk-lib/aws-s3';
import { Queue, QueueEncryption, type QueueProps } from 'aws-cdk-lib/aws-sqs';
import type { Construct, IDependable } from 'constructs';
import { createDataBucket } from './buckets';
import { acknowledgeManagedPolicy } from './nag';
import type { WirelakeProps } from './props';

export interface Queues {
  readonly queue: Queue;
  readonly deadLetterQueue: Queue;
}

export function createQueues(scope: Construct, { encryptionKey }: WirelakeProps, visibilityTimeout: Duration): Queues {
  const shared: QueueProps = {
    encryption: encryptionKey ? QueueEncryption.KMS : QueueEncryption.SQS_MANAGED,
    encryptionMasterKey: encryptionKey,
    enforceSSL: true,
    retentionPeriod: Duration.days(14),
  };
  const deadLetterQueue = new Queue(scope, 'DeadLetters', shared);
  const queue = new Queue(scope, 'Queue', {
    ...shared,
    visibilityTimeout,
    deadLetterQueue: { queue: deadLetterQueue, maxReceiveCount: 8 },
  });
  return { queue, deadLetterQueue };
}

/** A new bucket that reports every object to `queue`. Its versions keep an upload whose key is overwritten. */
export function createUploadBucket(scope: Construct, props: WirelakeProps, queue: Queue, accessLogs: IBucket): Bucket {
  const bucket = createDataBucket(scope, 'Uploads', props, {
    versioned: true,
    serverAccessLogsBucket: accessLogs,
    serverAccessLogsPrefix: 'uploads/',
  });
  // `addEventNotification` would need a custom resource, which some emulators skip.
  const resource = bucket.node.defaultChild as CfnBucket;
  resource.notificationConfiguration = {
    queueConfigurations: [{ event: EventType.OBJECT_CREATED, queue: queue.queueArn }],
  };
  resource.node.addDependency(...admitS3(queue));
  return bucket;
}

/** Has an existing bucket report the objects under the tables' names, beside any notifications that it has. */
export function watchUploadBucket(scope: Construct, bucket: IBucket, tables: readonly string[], queue: Queue): IBucket {
  // A notification added in the bucket's own stack would make the two stacks depend on each other.
  const { bucketName, encryptionKey } = bucket;
  const local =
    Stack.of(bucket) === Stack.of(scope)
      ? bucket
      : Bucket.fromBucketAttributes(scope, 'ExistingUploads', { bucketName, encryptionKey });
  const destination = {
    type: BucketNotificationDestinationType.QUEUE,
    arn: queue.queueArn,
    dependencies: admitS3(queue),
  };
  for (const table of tables) local.addObjectCreatedNotification({ bind: () => destination }, { prefix: `${table}/` });
  const handler = Stack.of(scope).node.children.find(({ node }) => node.id.startsWith('BucketNotificationsHandler'));
  if (handler) {
    const reason = "CDK's own function sets the notifications during a deploy, and uses this policy to write its log.";
    acknowledgeManagedPolicy(handler, 'AWSLambdaBasicExecutionRole', reason);
  }
  return bucket;
}

/**
 * Lets this account's buckets send to the queue, and gives what a notification must wait for. S3 tries the queue as the
 * notification is made, and the bucket may use the queue's key: a policy that named the bucket would be circular.
 */
function admitS3(queue: Queue): IDependable[] {
  const fromS3 = {
    principals: [new ServicePrincipal('s3.amazonaws.com')],
    conditions: { StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID } },
  };
  queue.encryptionMasterKey?.addToResourcePolicy(
    new PolicyStatement({ ...fromS3, actions: ['kms:Decrypt', 'kms:GenerateDataKey'], resources: ['*'] }),
  );
  const { policyDependable } = queue.addToResourcePolicy(
    new PolicyStatement({ ...fromS3, actions: ['sqs:SendMessage'], resources: [queue.queueArn] }),
  );
  return policyDependable ? [policyDependable] : [];
}

import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import { BlockPublicAccess, Bucket, BucketEncryption, type BucketProps, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { acknowledgeWildcard } from './nag';
import type { WirelakeProps } from './props';

function createPrivateBucket(scope: Construct, id: string, props: WirelakeProps, own: BucketProps): Bucket {
  const { removalPolicy = RemovalPolicy.RETAIN } = props;
  const bucket = new Bucket(scope, id, {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    encryption: BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    removalPolicy,
    ...own,
  });
  // A bucket that outlives its stack goes on refusing requests without TLS.
  bucket.policy?.applyRemovalPolicy(removalPolicy);
  return bucket;
}

/** S3 cannot deliver access logs to a bucket under a customer key. */
export function createAccessLogBucket(scope: Construct, props: WirelakeProps): Bucket {
  return createPrivateBucket(scope, 'AccessLogs', props, { lifecycleRules: [{ expiration: Duration.days(90) }] });
}

export function createDataBucket(scope: Construct, id: string, props: WirelakeProps, own: BucketProps): Bucket {
  const { encryptionKey } = props;
  return createPrivateBucket(scope, id, props, {
    ...(encryptionKey && { encryption: BucketEncryption.KMS, encryptionKey, bucketKeyEnabled: true }),
    ...own,
    lifecycleRules: [{ abortIncompleteMultipartUploadAfter: Duration.days(7) }, ...(own.lifecycleRules ?? [])],
  });
}

/** Narrower than the bucket's own grants, which add tagging, retention and every `GetBucket*` action. */
const ACTIONS = {
  read: ['s3:GetObject', 's3:GetObjectVersion'],
  put: ['s3:PutObject', 's3:AbortMultipartUpload'],
  delete: ['s3:DeleteObject'],
};
export type Access = keyof typeof ACTIONS;

/** Grants `access` to the objects in `folders` of a bucket, and to the bucket's key. */
export function grantObjects(
  grantee: IGrantable,
  bucket: IBucket,
  folders: readonly string[],
  access: readonly Access[],
): Grant {
  const grant = (actions: string[], resourceArns: string[]): Grant =>
    Grant.addToPrincipalOrResource({ grantee, actions, resourceArns, resource: bucket });
  // Without the right to list, S3 answers 403 for a key that does not exist.
  if (access.includes('read')) grant(['s3:ListBucket'], [bucket.bucketArn]);
  // A multipart upload decrypts too.
  bucket.encryptionKey?.grant(grantee, 'kms:Decrypt', ...(access.includes('put') ? ['kms:GenerateDataKey'] : []));
  const arns = folders.map((folder) => bucket.arnForObjects(`${folder}/*`));
  for (const arn of arns) {
    acknowledgeWildcard(grantee, arn, 'Keys are chosen at run time. The wildcard covers one folder of one bucket.');
  }
  return grant(
    access.flatMap((kind) => ACTIONS[kind]),
    arns,
  );
}

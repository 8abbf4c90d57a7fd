import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import type { S3Client } from '@aws-sdk/client-s3';
import { GetQueueAttributesCommand, SQSClient } from '@aws-sdk/client-sqs';
import { WirelakeError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import type { ObjectStore } from '../storage/object-store';
import { createS3Client } from '../storage/s3-client';
import { s3Store } from '../storage/s3-store';

/** A deployed lake, as its stack's outputs describe it. */
export interface DeployedLake {
  readonly s3: S3Client;
  readonly sqs: SQSClient;
  readonly lake: ObjectStore;
  /** Those that take uploads. */
  readonly tables: readonly string[];
  readonly uploadBucket: string;
  readonly lakeBucket: string;
  /** Whether its functions know how to replace an upload. Older ones would append it. */
  readonly canReplace: boolean;
  readonly queueUrl: string;
  readonly deadLetterQueueUrl: string;
}

/** `name` is a stack's, or `<stack>:<outputPrefix>` where the stack has several lakes. */
export async function findStack(name: string): Promise<DeployedLake> {
  const [stack, wanted] = name.split(':');
  const described = await new CloudFormationClient()
    .send(new DescribeStacksCommand({ StackName: stack }))
    .catch((error: Error) => {
      const fix = /does not exist/.test(error.message)
        ? 'Check its name and AWS_REGION.'
        : 'Check your AWS credentials and AWS_REGION.';
      throw new WirelakeError(`The stack ${stack} could not be looked up: ${error.message.replace(/\.$/, '')}. ${fix}`);
    });
  const outputs = new Map(described.Stacks?.[0]?.Outputs?.map((output) => [output.OutputKey ?? '', output]));
  const prefixes = [...outputs.keys()]
    .flatMap((key) => /^(.+)DeadLetterQueueUrl$/.exec(key)?.[1] ?? [])
    .filter((prefix) => outputs.has(`${prefix}LakeBucket`));
  if (prefixes.length === 0)
    throw new WirelakeError(`The stack ${stack} has no Wirelake in it, or has not finished deploying.`);
  const prefix = wanted ?? (prefixes.length === 1 ? prefixes[0] : '');
  if (!prefixes.includes(prefix)) {
    throw new WirelakeError(
      `Name one lake of the stack, as in --stack ${stack}:${prefixes[0]}. ${suggestName(prefix, prefixes)}`,
    );
  }
  const output = (key: string): string => outputs.get(prefix + key)?.OutputValue as string;
  const s3 = createS3Client();
  return {
    s3,
    sqs: new SQSClient({ useQueueUrlAsEndpoint: false }),
    lake: s3Store({ bucket: output('LakeBucket'), client: s3 }),
    tables: output('Tables').split(','),
    uploadBucket: output('UploadBucket'),
    lakeBucket: output('LakeBucket'),
    canReplace: Boolean(outputs.get(`${prefix}UploadBucket`)?.Description?.includes('replace')),
    queueUrl: output('QueueUrl'),
    deadLetterQueueUrl: output('DeadLetterQueueUrl'),
  };
}

/** About how many messages a queue holds, whether or not they are being worked on. */
export async function queueLength({ sqs }: DeployedLake, url: string): Promise<number> {
  const AttributeNames = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'] as const;
  const { Attributes = {} } = await sqs.send(
    new GetQueueAttributesCommand({ QueueUrl: url, AttributeNames: [...AttributeNames] }),
  );
  return AttributeNames.reduce((sum, name) => sum + Number(Attributes[name] ?? 0), 0);
}

export function requireTable({ tables }: DeployedLake, table: string): void {
  if (!tables.includes(table))
    throw new WirelakeError(`The stack has no table "${table}". ${suggestName(table, tables)}`);
}

import { Aws, CustomResource, Duration, Size } from 'aws-cdk-lib';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { TableDefinition } from '../schema/table-schema';
import { grantObjects } from './buckets';
import { sha256 } from './bundle';
import { createLakeFunction, type Lake } from './lake-function';

type Definitions = Readonly<Record<string, TableDefinition>>;

/** The most that a new AWS account allows. */
const DEFAULT_MEMORY = 3008;
/** One whole vCPU, and nearly twice the measured peak. A second converts sooner, at best for about the same price. */
const DEFAULT_INGEST_MEMORY = 1769;

/** The lake as `--stack` names it, for the commands that a refusal prints. */
function stackFlag({ props: { outputPrefix } }: Lake): string {
  return outputPrefix ? `${Aws.STACK_NAME}:${outputPrefix}` : Aws.STACK_NAME;
}

/** A resource that creates and evolves the tables during a deploy, or fails it. */
export function createTablesResource(lake: Lake, definitions: Definitions): CustomResource {
  const json = JSON.stringify(definitions);
  const handler = createLakeFunction(lake, 'Deploy', {
    description: 'Wirelake: creates and evolves the tables during a deploy',
    entries: { index: 'functions/deploy.ts' },
    files: { 'tables.json': json },
    environment: { STACK: stackFlag(lake) },
    access: ['read', 'put'],
    memorySize: 1024,
    timeout: Duration.minutes(5),
  });
  return new CustomResource(lake.scope, 'Tables', {
    resourceType: 'Custom::WirelakeTables',
    serviceToken: handler.functionArn,
    serviceTimeout: Duration.minutes(6),
    properties: {
      // Schemas can outgrow a template, so they travel in the bundle and only their hash is here.
      DefinitionsHash: sha256(json),
      // With another bucket, the tables must be checked and created again.
      AdoptedBucket: lake.props.lakeBucket?.bucketName,
      // A resource answers only when a property changes, and an output needs its answer to have these.
      Attributes: 'Warnings',
    },
  });
}

export function createIngestFunction(
  lake: Lake,
  definitions: Definitions,
  timeout: Duration,
  queue: IQueue,
): LambdaFunction {
  return createLakeFunction(lake, 'Ingest', {
    description: 'Wirelake: converts uploads to Parquet and commits them',
    entries: { index: 'functions/ingest.ts', 'convert-worker': 'lib/convert/convert-worker.ts' },
    files: { 'tables.json': JSON.stringify(definitions) },
    environment: { QUEUE_URL: queue.queueUrl, STACK: stackFlag(lake) },
    access: ['read', 'put', 'delete'],
    memorySize: lake.props.ingestMemorySize ?? DEFAULT_INGEST_MEMORY,
    ephemeralStorageSize: Size.gibibytes(4),
    timeout,
  });
}

export function createQueryFunction(lake: Lake, tables: readonly string[]): LambdaFunction {
  return createLakeFunction(lake, 'Query', {
    description: 'Wirelake: answers the API',
    entries: { index: 'functions/query.ts' },
    files: { 'table-names.json': JSON.stringify(tables) },
    access: ['read'],
    memorySize: lake.props.queryMemorySize ?? DEFAULT_MEMORY,
    ephemeralStorageSize: Size.gibibytes(4),
    reservedConcurrentExecutions: lake.props.queryConcurrency,
    // API Gateway waits no longer.
    timeout: Duration.seconds(29),
  });
}

export function createMaintenanceFunction(lake: Lake, tables: readonly string[]): LambdaFunction {
  const {
    maintenanceSchedule = Schedule.rate(Duration.hours(1)),
    maintenanceMemorySize = DEFAULT_MEMORY,
    fileRetention,
  } = lake.props;
  // No lifecycle rule can be added to a bucket that the stack does not own.
  const prunesExports = lake.props.lakeBucket !== undefined;
  const handler = createLakeFunction(lake, 'Maintenance', {
    description: 'Wirelake: expires, compacts, checkpoints and vacuums the tables',
    entries: { index: 'functions/maintenance.ts' },
    files: {
      'maintenance.json': JSON.stringify({ tables, retentionMs: fileRetention?.toMilliseconds(), prunesExports }),
    },
    access: ['read', 'put', 'delete'],
    memorySize: maintenanceMemorySize,
    timeout: Duration.minutes(15),
  });
  if (prunesExports) grantObjects(handler, lake.bucket, ['exports'], ['delete']);
  new Rule(lake.scope, 'MaintenanceSchedule', { schedule: maintenanceSchedule, targets: [new LambdaTarget(handler)] });
  return handler;
}

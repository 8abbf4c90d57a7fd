import { type Duration, type RemovalPolicy, Token } from 'aws-cdk-lib';
import type { IAlarmAction } from 'aws-cdk-lib/aws-cloudwatch';
import type { Schedule } from 'aws-cdk-lib/aws-events';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Architecture } from 'aws-cdk-lib/aws-lambda';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { RollupConfig } from '../config/rollup-config';
import type { TableConfig } from '../config/table-config';
import { ConfigError } from '../schema/errors';

export interface WirelakeProps {
  /** The tables, by name. An upload whose key starts with `<name>/` goes to that table. */
  readonly tables: Readonly<Record<string, TableConfig>>;
  /**
   * Tables that are the results of SQL over the others, by name.
   * @default - none
   */
  readonly rollups?: Readonly<Record<string, RollupConfig>>;
  /**
   * The folder that the tables' paths are relative to.
   * @default - the working directory
   */
  readonly baseDir?: string;
  /**
   * An existing bucket to take uploads from, in the same region. Only keys under the tables' names are read.
   * @default - a new, versioned bucket
   */
  readonly uploadBucket?: IBucket;
  /**
   * An existing bucket to hold the tables, in the same region, such as the one that a destroyed stack left. Tables
   * that it has under `tables/` go on with their rows, history and receipts.
   * @default - a new bucket
   */
  readonly lakeBucket?: IBucket;
  /**
   * A customer key for the new buckets, the queues and the logs.
   * @default - keys that each service manages
   */
  readonly encryptionKey?: IKey;
  /**
   * The processor of every function.
   * @default Architecture.X86_64
   */
  readonly architecture?: Architecture;
  /**
   * The ingest function's memory in MB, which also sets its share of processors. To replace uploads, it needs 1,536.
   * @default 1769
   */
  readonly ingestMemorySize?: number;
  /**
   * The most ingest invocations that run at once, from 2 to 1,000.
   * @default 10
   */
  readonly ingestConcurrency?: number;
  /**
   * The time that one batch of uploads may take. After a crash, the queue delivers the batch again in six times this.
   * @default Duration.minutes(15)
   */
  readonly ingestTimeout?: Duration;
  /**
   * How long to gather up to 100 uploads into one commit: fewer commits, at the price of later rows.
   * @default - no wait, and up to 10 uploads a commit
   */
  readonly ingestBatchWindow?: Duration;
  /**
   * When the tables are expired, compacted and vacuumed.
   * @default Schedule.rate(Duration.hours(1))
   */
  readonly maintenanceSchedule?: Schedule;
  /**
   * The maintenance function's memory in MB.
   * @default 3008
   */
  readonly maintenanceMemorySize?: number;
  /**
   * How long the files that compaction or a correction has replaced are kept, and so how far back a version can be
   * read or restored.
   * @default Duration.days(7)
   */
  readonly fileRetention?: Duration;
  /**
   * The rollup function's memory in MB.
   * @default 3008
   */
  readonly rollupMemorySize?: number;
  /**
   * The query function's memory in MB.
   * @default 3008
   */
  readonly queryMemorySize?: number;
  /**
   * The concurrency reserved for queries, which is also their limit.
   * @default - none reserved
   */
  readonly queryConcurrency?: number;
  /**
   * The requests a second that the API sustains. It takes bursts of twice as many.
   * @default 50
   */
  readonly apiRateLimit?: number;
  /**
   * Whether to set the role by which API Gateway writes logs, of which an account has one in each region.
   * Turn this off where the account already has one.
   * @default true
   */
  readonly apiCloudWatchRole?: boolean;
  /**
   * The name of the Glue database to create and register the tables in, for Athena and Spark; or `false` for none.
   * @default - the stack's name in lower case with underscores, followed by any `outputPrefix` of your own
   */
  readonly glueDatabase?: string | false;
  /**
   * What every alarm does when it fires, such as `new SnsAction(topic)`.
   * @default - nothing
   */
  readonly alarmActions?: readonly IAlarmAction[];
  /**
   * How long an upload may wait for its commit before an alarm fires.
   * @default Duration.minutes(15)
   */
  readonly lagThreshold?: Duration;
  /**
   * Whether to create a CloudWatch dashboard.
   * @default true
   */
  readonly dashboard?: boolean;
  /**
   * How long function logs and API access logs are kept.
   * @default RetentionDays.THREE_MONTHS
   */
  readonly logRetention?: RetentionDays;
  /**
   * What becomes of the new buckets and the logs when the construct is removed. Only an empty bucket can be destroyed.
   * @default RemovalPolicy.RETAIN
   */
  readonly removalPolicy?: RemovalPolicy;
  /**
   * The start of the keys of the stack's outputs. Each `Wirelake` in one stack needs its own.
   * @default 'Wirelake'
   */
  readonly outputPrefix?: string;
}

/** The MB that rewriting a compacted file may take, in maintenance or in an ingest that replaces. */
const REWRITE_MEMORY = 1536;

/** Refuses at synth what CloudFormation would refuse in the middle of a deploy. */
export function checkProps(props: WirelakeProps): void {
  checkRange('ingestMemorySize', props.ingestMemorySize, 1024, 10_240);
  if (Object.values(props.tables ?? {}).some((table) => table?.reupload === 'replace')) {
    checkRange("ingestMemorySize, with reupload: 'replace',", props.ingestMemorySize, REWRITE_MEMORY, 10_240);
  }
  checkRange('maintenanceMemorySize', props.maintenanceMemorySize, REWRITE_MEMORY, 10_240);
  checkRange('fileRetention, in minutes,', props.fileRetention?.toMinutes({ integral: false }), 60, 10 * 525_600);
  checkRange('rollupMemorySize', props.rollupMemorySize, 1024, 10_240);
  checkRange('queryMemorySize', props.queryMemorySize, 512, 10_240);
  checkRange('ingestConcurrency', props.ingestConcurrency, 2, 1000);
  checkRange('queryConcurrency', props.queryConcurrency, 0, 100_000);
  checkRange('apiRateLimit', props.apiRateLimit, 1, 100_000);
  checkRange('ingestTimeout, in seconds,', props.ingestTimeout?.toSeconds({ integral: false }), 60, 900);
  checkRange('ingestBatchWindow, in seconds,', props.ingestBatchWindow?.toSeconds({ integral: false }), 1, 300);
  checkRange('lagThreshold, in seconds,', props.lagThreshold?.toSeconds({ integral: false }), 1, 14 * 86_400);
  for (const name of ['uploadBucket', 'lakeBucket'] as const) {
    if (typeof props[name] !== 'string') continue;
    throw new ConfigError(
      `${name} must be a bucket, not its name: use Bucket.fromBucketName(scope, id, '${props[name]}').`,
    );
  }
  const { glueDatabase } = props;
  if (
    typeof glueDatabase === 'string' &&
    !Token.isUnresolved(glueDatabase) &&
    !/^[a-z0-9_]{1,255}$/.test(glueDatabase)
  ) {
    throw new ConfigError(
      `glueDatabase is "${glueDatabase}", but must be 1 to 255 lower-case letters, digits and underscores, or false.`,
    );
  }
  if (props.outputPrefix !== undefined && !/^[A-Za-z][A-Za-z0-9]{0,99}$/.test(props.outputPrefix)) {
    throw new ConfigError(
      `outputPrefix is "${props.outputPrefix}", but must be 1 to 100 letters and digits, starting with a letter.`,
    );
  }
}

function checkRange(name: string, value: number | undefined, min: number, max: number): void {
  if (value === undefined || Token.isUnresolved(value)) return;
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new ConfigError(`${name} is ${value}, but must be a whole number from ${min} to ${max}.`);
}

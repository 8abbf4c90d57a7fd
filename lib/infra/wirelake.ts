import { Duration, Names, Stack } from 'aws-cdk-lib';
import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { defineTables } from '../config/define-table';
import { parseRollups } from '../config/rollup-config';
import { ConfigError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import { createAlarms, type WirelakeAlarms } from './alarms';
import { createApi } from './api';
import { createAccessLogBucket, grantObjects } from './buckets';
import { createCatalog, grantCatalog } from './catalog';
import { createDashboard } from './dashboard';
import {
  createIngestFunction,
  createMaintenanceFunction,
  createQueryFunction,
  createTablesResource,
} from './functions';
import { adoptLakeBucket, createLakeBucket } from './lake-bucket';
import type { Lake } from './lake-function';
import { MeteredLake } from './metrics';
import { acknowledgeWildcard } from './nag';
import { addOutputs } from './outputs';
import { checkProps, type WirelakeProps } from './props';
import { checkRollups, createRollupFunction } from './rollups';
import { createQueues, createUploadBucket, watchUploadBucket } from './uploads';

/** Turns the files uploaded to a bucket into Parquet tables, and serves queries on them through an API. */
export class Wirelake extends MeteredLake {
  /** Takes uploads, under `<table>/`. */
  readonly uploadBucket: IBucket;
  /** Holds the tables, under `tables/<table>/`. */
  readonly lakeBucket: IBucket;
  /** The uploads that wait to be ingested. */
  readonly queue: IQueue;
  /** The uploads whose ingest failed eight times. */
  readonly deadLetterQueue: IQueue;
  readonly ingestFunction: LambdaFunction;
  readonly maintenanceFunction: LambdaFunction;
  /** Absent without rollups. */
  readonly rollupFunction?: LambdaFunction;
  readonly queryFunction: LambdaFunction;
  readonly api: RestApi;
  /** The name of the Glue database that lists the tables, unless that is turned off. */
  readonly glueDatabase?: string;
  readonly alarms: WirelakeAlarms;
  readonly dashboard?: Dashboard;

  private readonly tables: readonly string[];
  /** The tables and the rollups. */
  private readonly stored: readonly string[];
  protected readonly service: string;

  constructor(scope: Construct, id: string, props: WirelakeProps) {
    super(scope, id);
    checkProps(props);
    // Without this flag, which older apps lack, CDK turns on ACLs for the bucket of access logs.
    this.node.setContext('@aws-cdk/aws-s3:serverAccessLogsUseBucketPolicy', true);
    const definitions = defineTables(props.tables, props.baseDir ?? process.cwd());
    const rollups = parseRollups(props.rollups, Object.keys(definitions));
    const hasRollups = Object.keys(rollups).length > 0;
    if (hasRollups) checkRollups(rollups, definitions);
    const { ingestTimeout = Duration.minutes(15), ingestBatchWindow, ingestConcurrency = 10 } = props;
    this.tables = Object.keys(definitions);
    this.stored = [...this.tables, ...Object.keys(rollups)];
    this.service = Names.uniqueResourceName(this, { separator: '-' });

    // Six timeouts leave Lambda room to retry a throttled batch before it is delivered again.
    const visibility = Duration.seconds(6 * ingestTimeout.toSeconds() + (ingestBatchWindow?.toSeconds() ?? 0));
    const { queue, deadLetterQueue } = createQueues(this, props, visibility);
    const accessLogs = createAccessLogBucket(this, props);
    this.queue = queue;
    this.deadLetterQueue = deadLetterQueue;
    this.uploadBucket = props.uploadBucket
      ? watchUploadBucket(this, props.uploadBucket, this.tables, queue)
      : createUploadBucket(this, props, queue, accessLogs);
    this.lakeBucket = props.lakeBucket
      ? adoptLakeBucket(this, props, props.lakeBucket)
      : createLakeBucket(this, props, accessLogs);

    const lake: Lake = { scope: this, props, bucket: this.lakeBucket, service: this.service };
    this.ingestFunction = createIngestFunction(lake, definitions, ingestTimeout, queue);
    const tablesResource = createTablesResource(lake, definitions);
    // A schema that the tables refuse must never reach the function.
    this.ingestFunction.node.addDependency(tablesResource);
    grantObjects(this.ingestFunction, this.uploadBucket, this.tables, ['read']);
    this.ingestFunction.addEventSource(
      new SqsEventSource(queue, {
        batchSize: ingestBatchWindow ? 100 : 10,
        maxBatchingWindow: ingestBatchWindow,
        maxConcurrency: ingestConcurrency,
        reportBatchItemFailures: true,
      }),
    );
    this.maintenanceFunction = createMaintenanceFunction(lake, this.stored);
    if (hasRollups) this.rollupFunction = createRollupFunction(lake, rollups);
    this.queryFunction = createQueryFunction(lake, this.stored);
    grantObjects(this.queryFunction, this.lakeBucket, ['exports'], ['read', 'put']);
    this.api = createApi(this, props, this.queryFunction);
    this.glueDatabase = createCatalog(lake, this.stored, tablesResource);
    this.alarms = createAlarms(this, props);
    if (props.dashboard !== false) this.dashboard = createDashboard(this, this.alarms);

    addOutputs(this, props.outputPrefix ?? 'Wirelake', {
      UploadBucket: this.uploadBucket.bucketName,
      LakeBucket: this.lakeBucket.bucketName,
      Tables: this.tables.join(','),
      ApiUrl: this.api.url,
      QueueUrl: queue.queueUrl,
      DeadLetterQueueUrl: deadLetterQueue.queueUrl,
      ...(this.glueDatabase && { GlueDatabase: this.glueDatabase }),
      Warnings: tablesResource.getAttString('Warnings'),
    });
  }

  /**
   * Lets `grantee` upload to one table, or to all of them. It can neither read nor delete uploads, and can take rows
   * out only of a table that has `reupload: 'replace'`.
   */
  grantUpload(grantee: IGrantable, table?: string): Grant {
    return grantObjects(grantee, this.uploadBucket, this.oneOrAll(table, this.tables), ['put']);
  }

  /**
   * Lets `grantee` correct one table, or all of them: `wirelake upload --replace`, `remove`, `delete`, `quarantine`,
   * `history`, `restore`, `migrate` and `compact`, with `--stack`. These work on the table's files, not through the API.
   */
  grantManage(grantee: IGrantable, table?: string): Grant {
    const names = this.oneOrAll(table, this.stored);
    const folders = table === undefined ? ['tables'] : [`tables/${table}`];
    const grant = grantObjects(grantee, this.lakeBucket, folders, ['read', 'put', 'delete']).combine(
      Grant.addToPrincipal({
        grantee,
        actions: ['cloudformation:DescribeStacks'],
        resourceArns: [Stack.of(this).stackId],
      }),
    );
    // A rollup takes no uploads.
    return names.some((name) => this.tables.includes(name)) ? grant.combine(this.grantUpload(grantee, table)) : grant;
  }

  /** Lets `grantee` call the API, and so read every table and its receipts. */
  grantQuery(grantee: IGrantable): Grant {
    const routes = this.api.arnForExecuteApi('*', '/*', this.api.deploymentStage.stageName);
    acknowledgeWildcard(grantee, routes, 'The wildcards cover the routes of one stage of one API, which only reads.');
    return Grant.addToPrincipal({ grantee, actions: ['execute-api:Invoke'], resourceArns: [routes] });
  }

  /** Lets `grantee` read the tables' files and their Glue entries, as Athena, Spark and DuckDB do. */
  grantRead(grantee: IGrantable): Grant {
    const files = grantObjects(grantee, this.lakeBucket, ['tables'], ['read']).combine(
      Grant.addToPrincipal({ grantee, actions: ['s3:GetBucketLocation'], resourceArns: [this.lakeBucket.bucketArn] }),
    );
    return this.glueDatabase ? files.combine(grantCatalog(grantee, this, this.glueDatabase)) : files;
  }

  private oneOrAll(table: string | undefined, known: readonly string[]): readonly string[] {
    if (table === undefined) return known;
    if (known.includes(table)) return [table];
    throw new ConfigError(`${this.node.path} has no table "${table}". ${suggestName(table, known)}`);
  }
}

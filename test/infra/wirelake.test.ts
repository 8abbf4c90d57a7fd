import { type App, Duration } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Wirelake } from '../../lib';
import { ConfigError } from '../../lib/schema/errors';
import { newStack, permissions, resource, synth, tables } from './stack';

const FUNCTION = 'AWS::Lambda::Function';
const all = (template: Template, type: string) => Object.values(template.findResources(type));

describe('with only tables given', () => {
  const { lake, template } = synth();

  test('buckets are private, encrypted and retained', () => {
    const buckets = all(template, 'AWS::S3::Bucket');
    expect(buckets).toHaveLength(3);
    for (const { Properties, DeletionPolicy } of buckets) {
      expect(DeletionPolicy).toBe('Retain');
      expect(Properties.AccessControl).toBeUndefined();
      expect(Object.values(Properties.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
      expect(Properties.BucketEncryption.ServerSideEncryptionConfiguration).toHaveLength(1);
    }
  });

  test('the ingest function has one whole vCPU', () => {
    expect(resource(template, FUNCTION, 'LakeIngest').Properties.MemorySize).toBe(1769);
  });

  test.each([
    ['AWS::S3::BucketPolicy', 3],
    ['AWS::SQS::QueuePolicy', 2],
  ])('every %s refuses requests without TLS', (type, count) => {
    const deny = Match.objectLike({ Effect: 'Deny', Condition: { Bool: { 'aws:SecureTransport': 'false' } } });
    template.resourcePropertiesCountIs(type, { PolicyDocument: { Statement: Match.arrayWith([deny]) } }, count);
  });

  test('the versioned upload bucket notifies the queue itself, once it may', () => {
    const { Properties, DependsOn } = resource(template, 'AWS::S3::Bucket', 'LakeUploads');
    const queue = resource(template, 'AWS::SQS::Queue', 'LakeQueue');
    expect(Properties.VersioningConfiguration).toEqual({ Status: 'Enabled' });
    expect(Properties.NotificationConfiguration).toEqual({
      QueueConfigurations: [{ Event: 's3:ObjectCreated:*', Queue: { 'Fn::GetAtt': [queue.id, 'Arn'] } }],
    });
    expect(DependsOn).toContain(resource(template, 'AWS::SQS::QueuePolicy', 'LakeQueue').id);
    expect(queue.Properties).toMatchObject({ VisibilityTimeout: 5400, RedrivePolicy: { maxReceiveCount: 8 } });
    template.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
      FunctionResponseTypes: ['ReportBatchItemFailures'],
    });
  });

  test('the tables are updated before the ingest function, whenever a definition changes', () => {
    const { id, Properties } = resource(template, 'Custom::WirelakeTables');
    expect(resource(template, FUNCTION, 'LakeIngest').DependsOn).toContain(id);
    const changed = synth({ tables: { ...tables, people: { ...tables.people, sortBy: ['name'] } } }).template;
    expect(resource(changed, 'Custom::WirelakeTables').Properties.DefinitionsHash).not.toBe(Properties.DefinitionsHash);
  });

  test('the query function can only read tables, and write only exports', () => {
    expect(permissions(template, 'LakeQuery')).toEqual([
      'logs:CreateLogStream <LakeQueryLogs>',
      'logs:PutLogEvents <LakeQueryLogs>',
      's3:AbortMultipartUpload <Lake>/exports/*',
      's3:GetObject <Lake>/exports/*',
      's3:GetObject <Lake>/tables/*',
      's3:GetObjectVersion <Lake>/exports/*',
      's3:GetObjectVersion <Lake>/tables/*',
      's3:ListBucket <Lake>',
      's3:PutObject <Lake>/exports/*',
    ]);
    expect(resource(template, 'AWS::IAM::Role', 'LakeQuery').Properties.ManagedPolicyArns).toBeUndefined();
  });

  test('the ingest function cannot change uploads', () => {
    expect(permissions(template, 'LakeIngest').filter((line) => line.includes('<LakeUploads>'))).toEqual([
      's3:GetObject <LakeUploads>/documents/*',
      's3:GetObject <LakeUploads>/people/*',
      's3:GetObjectVersion <LakeUploads>/documents/*',
      's3:GetObjectVersion <LakeUploads>/people/*',
      's3:ListBucket <LakeUploads>',
    ]);
  });

  test('the API is regional, signed, throttled and logged', () => {
    expect(all(template, 'AWS::ApiGateway::Method').map(({ Properties }) => Properties.AuthorizationType)).toEqual([
      'AWS_IAM',
      'AWS_IAM',
    ]);
    expect(resource(template, 'AWS::ApiGateway::RestApi').Properties).toMatchObject({
      BinaryMediaTypes: ['*/*', 'application/*', 'text/*'],
      EndpointConfiguration: { Types: ['REGIONAL'] },
    });
    expect(resource(template, 'AWS::ApiGateway::Stage').Properties).toMatchObject({
      AccessLogSetting: { Format: expect.stringContaining('$context.identity.userArn') },
      MethodSettings: [{ ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100 }],
    });
  });

  test('outputs have their documented keys', () => {
    expect(Object.keys(template.findOutputs('*'))).toEqual([
      'WirelakeUploadBucket',
      'WirelakeLakeBucket',
      'WirelakeTables',
      'WirelakeApiUrl',
      'WirelakeQueueUrl',
      'WirelakeDeadLetterQueueUrl',
      'WirelakeGlueDatabase',
      'WirelakeWarnings',
    ]);
  });

  test('metrics name the service that the ingest function reports as', () => {
    const service = resource(template, FUNCTION, 'LakeIngest').Properties.Environment.Variables.POWERTOOLS_SERVICE_NAME;
    const shared = { namespace: 'Wirelake', dimensions: { service } };
    expect(lake.metricRowsCommitted()).toMatchObject({ ...shared, metricName: 'RowsCommitted', statistic: 'Sum' });
    expect(lake.metricIngestLag()).toMatchObject({ ...shared, metricName: 'IngestLag', statistic: 'Maximum' });
  });
});

test('sizes, architecture and concurrency reach the functions', () => {
  const { template } = synth({
    architecture: Architecture.ARM_64,
    ingestMemorySize: 8192,
    ingestConcurrency: 3,
    ingestTimeout: Duration.minutes(2),
    ingestBatchWindow: Duration.seconds(30),
    queryMemorySize: 2048,
    queryConcurrency: 7,
  });
  template.allResourcesProperties(FUNCTION, { Architectures: ['arm64'], Runtime: 'nodejs24.x' });
  expect(resource(template, FUNCTION, 'LakeIngest').Properties).toMatchObject({ MemorySize: 8192, Timeout: 120 });
  expect(resource(template, FUNCTION, 'LakeQuery').Properties).toMatchObject({
    MemorySize: 2048,
    ReservedConcurrentExecutions: 7,
  });
  expect(resource(template, 'AWS::SQS::Queue', 'LakeQueue').Properties.VisibilityTimeout).toBe(750);
  template.hasResourceProperties('AWS::Lambda::EventSourceMapping', {
    BatchSize: 100,
    MaximumBatchingWindowInSeconds: 30,
    ScalingConfig: { MaximumConcurrency: 3 },
  });
});

test('a customer key encrypts data, queues and logs', () => {
  const stack = newStack();
  const { template } = synth({ encryptionKey: new Key(stack, 'Key') }, stack);
  const key = resource(template, 'AWS::KMS::Key');
  const arn = { 'Fn::GetAtt': [key.id, 'Arn'] };
  const byDefault = { ServerSideEncryptionByDefault: { SSEAlgorithm: 'aws:kms', KMSMasterKeyID: arn } };
  template.resourcePropertiesCountIs(
    'AWS::S3::Bucket',
    { BucketEncryption: { ServerSideEncryptionConfiguration: [byDefault] } },
    2,
  );
  template.allResourcesProperties('AWS::SQS::Queue', { KmsMasterKeyId: arn });
  template.allResourcesProperties('AWS::Logs::LogGroup', { KmsKeyId: arn });
  expect(JSON.stringify(key.Properties.KeyPolicy)).toMatch(/"s3\.amazonaws\.com".*"logs\."/);
  expect(permissions(template, 'LakeQuery').filter((line) => line.startsWith('kms'))).toEqual([
    'kms:Decrypt <Key>',
    'kms:GenerateDataKey <Key>',
  ]);
  expect(permissions(template, 'LakeIngest')).toContain('kms:GenerateDataKey <Key>');
});

test.each(['the same stack', 'another stack'])('a bucket and a key in %s can be used', (where) => {
  const stack = newStack();
  const owner = where === 'the same stack' ? stack : newStack(stack.node.root as App, 'Owner');
  const encryptionKey = new Key(owner, 'Key');
  const { template } = synth({ encryptionKey, uploadBucket: new Bucket(owner, 'Mine', { encryptionKey }) }, stack);
  expect(Object.keys(template.findResources('AWS::S3::Bucket')).join()).not.toContain('LakeUploads');
  const { NotificationConfiguration } = resource(template, 'Custom::S3BucketNotifications').Properties;
  expect(NotificationConfiguration.QueueConfigurations.map(({ Filter }: any) => Filter.Key.FilterRules)).toEqual([
    [{ Name: 'prefix', Value: 'documents/' }],
    [{ Name: 'prefix', Value: 'people/' }],
  ]);
});

test('grants give uploads to one table and calls to the API, and nothing else', () => {
  const stack = newStack();
  const lake = new Wirelake(stack, 'Lake', { tables });
  const role = new Role(stack, 'User', { assumedBy: new AccountRootPrincipal() });
  lake.grantUpload(role, 'people');
  lake.grantQuery(role);
  expect(() => lake.grantUpload(role, 'peple')).toThrow(/no table "peple".*people/);
  expect(permissions(Template.fromStack(stack), 'User')).toEqual([
    'execute-api:Invoke arn:<AWS::Partition>:execute-api:<AWS::Region>:<AWS::AccountId>:<LakeApi>/<LakeApiDeploymentStageapi>/*/*',
    's3:AbortMultipartUpload <LakeUploads>/people/*',
    's3:PutObject <LakeUploads>/people/*',
  ]);
});

test('two lakes in a stack need their own output prefixes', () => {
  const stack = newStack();
  const first = new Wirelake(stack, 'First', { tables });
  const second = new Wirelake(stack, 'Second', { tables, outputPrefix: 'Other' });
  expect(Object.keys(Template.fromStack(stack).findOutputs('*'))).toContain('OtherApiUrl');
  expect(first.metricIngestLag().dimensions).not.toEqual(second.metricIngestLag().dimensions);
  expect(() => new Wirelake(stack, 'Third', { tables })).toThrow(/Test\/Third.*outputPrefix/);
});

test.each([
  [{ ingestConcurrency: 1 }, 'ingestConcurrency is 1, but must be a whole number from 2 to 1000.'],
  [{ ingestMemorySize: 1024, tables: { people: { ...tables.people, reupload: 'replace' as const } } }, 'from 1536'],
  [{ queryMemorySize: 20_000 }, 'queryMemorySize is 20000'],
  [{ ingestTimeout: Duration.hours(1) }, 'ingestTimeout, in seconds, is 3600'],
  [{ outputPrefix: 'my-lake' }, 'outputPrefix is "my-lake"'],
  [{ glueDatabase: 'My-Lake' }, 'glueDatabase is "My-Lake"'],
  [{ lagThreshold: Duration.days(15) }, 'lagThreshold, in seconds, is 1296000'],
  [{ tables: {} }, 'at least one table'],
  [{ tables: { people: { ...tables.people, partitionBy: ['nmae'] } } }, 'no field "nmae"'],
])('mistake %# fails at synth', (props, message) => {
  expect(() => synth(props)).toThrow(ConfigError);
  expect(() => synth(props)).toThrow(message);
});

import { type App, RemovalPolicy } from 'aws-cdk-lib';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { pruneExports } from '../../lib/maintenance/prune-exports';
import { memoryStore } from '../support/memory-store';
import { newStack, permissions, resource, synth, tables } from './stack';

const { template: owning } = synth();
const RELEASED = [
  'LakeDeadLettersA1F3E919',
  'LakeQueueCE525D94',
  'LakeAccessLogs4431AB8D',
  'LakeUploadsC987084D',
  'Lake42DFAD75',
  'LakeTablesACFD06AA',
  'LakeApiF1724006',
  'LakeCatalogDatabaseE32E4637',
];
const idsOf = ({ Resources }: any) => Object.keys(Resources);

test('without lakeBucket, what holds state keeps its released logical id', () => {
  expect(idsOf(owning.toJSON())).toEqual(expect.arrayContaining(RELEASED));
  expect(Object.keys(resource(owning, 'Custom::WirelakeTables').Properties)).toEqual([
    'ServiceToken',
    'ServiceTimeout',
    'DefinitionsHash',
    'Attributes',
  ]);
});

test("a bucket's policy stays exactly when the bucket does", () => {
  owning.allResources('AWS::S3::BucketPolicy', { DeletionPolicy: 'Retain' });
  synth({ removalPolicy: RemovalPolicy.DESTROY }).template.allResources('AWS::S3::BucketPolicy', {
    DeletionPolicy: 'Delete',
  });
});

describe('with lakeBucket', () => {
  const stack = newStack();
  const lakeBucket = Bucket.fromBucketName(stack, 'Kept', 'kept');
  const { template } = synth(
    { lakeBucket, encryptionKey: Key.fromKeyArn(stack, 'Key', 'arn:aws:kms:us-east-1:000000000000:key/k') },
    stack,
  );

  test('a stack that owned the bucket loses only the bucket and its policy, both retained', () => {
    const kept = idsOf(template.toJSON());
    const { Resources } = owning.toJSON();
    const gone = idsOf({ Resources }).filter((id) => !kept.includes(id));
    expect(gone.map((id) => [Resources[id].Type, Resources[id].DeletionPolicy])).toEqual([
      ['AWS::S3::Bucket', 'Retain'],
      ['AWS::S3::BucketPolicy', 'Retain'],
    ]);
  });

  test('functions, Glue and the outputs use it, and the deploy checks its tables', () => {
    template.allResourcesProperties('AWS::Lambda::Function', { Environment: { Variables: { LAKE_BUCKET: 'kept' } } });
    const { TableInput } = resource(template, 'AWS::Glue::Table', 'LakeCatalogTablepeople').Properties;
    expect(TableInput.StorageDescriptor.Location).toBe('s3://kept/tables/people');
    template.hasOutput('WirelakeLakeBucket', { Value: 'kept' });
    expect(resource(template, 'Custom::WirelakeTables').Properties.AdoptedBucket).toBe('kept');
  });

  test("maintenance may use the lake's key, and delete exports", () => {
    expect(permissions(template, 'LakeMaintenance')).toEqual(
      expect.arrayContaining([
        'kms:GenerateDataKey arn:aws:kms:us-east-1:000000000000:key/k',
        's3:DeleteObject arn:<AWS::Partition>:s3:::kept/exports/*',
      ]),
    );
    expect(permissions(owning, 'LakeMaintenance').join()).not.toContain('exports');
  });
});

test('a bucket of another stack is read with its own key', () => {
  const stack = newStack();
  const owner = newStack(stack.node.root as App, 'Owner');
  const lakeBucket = new Bucket(owner, 'Kept', { encryptionKey: new Key(owner, 'Old') });
  const { template } = synth({ lakeBucket, encryptionKey: new Key(stack, 'New') }, stack);
  const { Statement } = resource(template, 'AWS::IAM::Policy', 'LakeQuery').Properties.PolicyDocument;
  const keys = Statement.filter(({ Action }: any) => `${Action}`.includes('kms:Decrypt'));
  expect(JSON.stringify(keys)).toMatch(/Owner:ExportsOutputFnGetAttOld|"Owner".*Old/);
  expect(JSON.stringify(keys)).not.toContain('New');
});

test('a name in place of a bucket, and uploads that would land in the lake, fail at synth', () => {
  expect(() => synth({ lakeBucket: 'kept' as any })).toThrow("Bucket.fromBucketName(scope, id, 'kept')");
  const stack = newStack();
  const bucket = Bucket.fromBucketName(stack, 'One', 'one');
  const props = { tables: { tables: tables.people }, lakeBucket: bucket, uploadBucket: bucket };
  expect(() => synth(props, stack)).toThrow('uploads to the table "tables" would land');
});

test("exports go after a day, and a shared bucket's other objects stay", async () => {
  const store = memoryStore();
  const ours = `exports/${crypto.randomUUID()}.csv`;
  const others = [`exports/2025/${crypto.randomUUID()}.csv`, 'exports/report.csv'];
  for (const key of [ours, ...others]) await store.put(key, Buffer.from('a'));
  const written = (await store.head(ours))!.modified.getTime();
  expect(await pruneExports(store, written + 23 * 3_600_000)).toBe(0);
  expect(await pruneExports(store, written + 25 * 3_600_000)).toBe(1);
  const left = [];
  for await (const { key } of store.list('')) left.push(key);
  expect(left).toEqual(others);
});

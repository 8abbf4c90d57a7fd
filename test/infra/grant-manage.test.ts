import { Template } from 'aws-cdk-lib/assertions';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Wirelake } from '../../lib';
import { newStack, permissions, tables } from './stack';

const stack = newStack();
const lake = new Wirelake(stack, 'Lake', {
  tables,
  rollups: { total: { sql: 'SELECT count(*) AS n FROM people' } },
  encryptionKey: new Key(stack, 'Key'),
});
const role = (id: string) => new Role(stack, id, { assumedBy: new AccountRootPrincipal() });
lake.grantManage(role('One'), 'people');
lake.grantManage(role('All'));
lake.grantManage(role('Summary'), 'total');
lake.grantUpload(role('Producer'));
const mistaken = role('Mistaken');
const template = Template.fromStack(stack);

const writable = (id: string) =>
  permissions(template, id)
    .filter((line) => line.startsWith('s3:PutObject'))
    .map((line) => line.split(' ')[1]);

test("grantManage for one table reaches its folders, the stack's outputs and the key, and nothing else", () => {
  expect(permissions(template, 'One')).toEqual([
    'cloudformation:DescribeStacks <AWS::StackId>',
    'kms:Decrypt <Key>',
    'kms:GenerateDataKey <Key>',
    's3:AbortMultipartUpload <Lake>/tables/people/*',
    's3:AbortMultipartUpload <LakeUploads>/people/*',
    's3:DeleteObject <Lake>/tables/people/*',
    's3:GetObject <Lake>/tables/people/*',
    's3:GetObjectVersion <Lake>/tables/people/*',
    's3:ListBucket <Lake>',
    's3:PutObject <Lake>/tables/people/*',
    's3:PutObject <LakeUploads>/people/*',
  ]);
});

test('it covers every table, or a rollup, which takes no uploads', () => {
  expect(writable('All')).toEqual(['<Lake>/tables/*', '<LakeUploads>/documents/*', '<LakeUploads>/people/*']);
  expect(writable('Summary')).toEqual(['<Lake>/tables/total/*']);
  expect(() => lake.grantManage(mistaken, 'peple')).toThrow(/no table "peple".*people/);
});

test('grantUpload cannot write to the lake, where a replace is declared, nor read the mark of an earlier one', () => {
  expect(permissions(template, 'Producer').filter((line) => /<Lake>|s3:Get|s3:List/.test(line))).toEqual([]);
  expect(writable('Producer')).toEqual(['<LakeUploads>/documents/*', '<LakeUploads>/people/*']);
});

import { NestedStack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Wirelake } from '../../lib';
import { newStack, permissions, resource, spell, synth, tables } from './stack';

test('each table is registered as a Delta table, once its log exists', () => {
  const { template } = synth({}, newStack(undefined, 'My-Lake'));
  const database = resource(template, 'AWS::Glue::Database');
  expect(database.Properties.DatabaseInput.Name).toBe('my_lake');
  template.hasOutput('WirelakeGlueDatabase', { Value: 'my_lake' });
  for (const name of Object.keys(tables)) {
    const { Properties, DependsOn } = resource(template, 'AWS::Glue::Table', `LakeCatalogTable${name}`);
    const { Location } = Properties.TableInput.StorageDescriptor;
    expect(spell(Location)).toBe(`s3://<Lake>/tables/${name}`);
    expect(Properties.DatabaseName).toEqual({ Ref: database.id });
    expect(Properties.TableInput).toEqual({
      Name: name,
      TableType: 'EXTERNAL_TABLE',
      Parameters: { EXTERNAL: 'TRUE', 'spark.sql.sources.provider': 'delta' },
      StorageDescriptor: {
        Location,
        Columns: [{ Name: 'col', Type: 'array<string>' }],
        SerdeInfo: { Parameters: { path: Location } },
      },
    });
    expect(DependsOn).toContain(resource(template, 'Custom::WirelakeTables').id);
  }
});

test('a second lake and a nested stack get databases of their own', () => {
  const stack = newStack();
  expect(new Wirelake(stack, 'Second', { tables, outputPrefix: 'Other' }).glueDatabase).toBe('test_other');
  expect(new Wirelake(new NestedStack(stack, 'Inner'), 'Lake', { tables }).glueDatabase).toMatch(/^test_inner\w+$/);
});

const FILES = [
  's3:GetBucketLocation <Lake>',
  's3:GetObject <Lake>/tables/*',
  's3:GetObjectVersion <Lake>/tables/*',
  's3:ListBucket <Lake>',
];

function withReader(glueDatabase: string | false) {
  const stack = newStack();
  const lake = new Wirelake(stack, 'Lake', { tables, glueDatabase });
  lake.grantRead(new Role(stack, 'User', { assumedBy: new AccountRootPrincipal() }));
  return Template.fromStack(stack);
}

test('a reader gets the files and the named database, and can change neither', () => {
  const lines = permissions(withReader('sales'), 'User');
  expect(lines.filter((line) => !line.startsWith('glue:Get'))).toEqual(FILES);
  expect(lines.filter((line) => line.startsWith('glue:GetTable ')).map((line) => line.split('>:').at(-1))).toEqual([
    'catalog',
    'database/sales',
    'table/sales/*',
  ]);
});

test('the catalog can be turned off', () => {
  const template = withReader(false);
  expect(JSON.stringify(template)).not.toMatch(/glue/i);
  expect(permissions(template, 'User')).toEqual(FILES);
});

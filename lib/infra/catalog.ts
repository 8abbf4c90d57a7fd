import { Aws, Names, Stack, Token } from 'aws-cdk-lib';
import { CfnDatabase, CfnTable } from 'aws-cdk-lib/aws-glue';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import { Construct, type IDependable } from 'constructs';
import type { Lake } from './lake-function';
import { acknowledgeWildcard } from './nag';

const READ_ACTIONS = [
  'glue:GetDatabase',
  'glue:GetDatabases',
  'glue:GetTable',
  'glue:GetTables',
  'glue:GetPartition',
  'glue:GetPartitions',
];

/**
 * Registers `tables` in a new Glue database, once `created` has made their logs, and gives the database's name.
 * An entry holds only a location: engines take the schema and the partitions from the log, so it never goes stale.
 */
export function createCatalog(lake: Lake, tables: readonly string[], created: IDependable): string | undefined {
  const { glueDatabase: name = defaultName(lake) } = lake.props;
  if (name === false) return undefined;
  const scope = new Construct(lake.scope, 'Catalog');
  const catalogId = Aws.ACCOUNT_ID;
  const database = new CfnDatabase(scope, 'Database', {
    catalogId,
    databaseInput: { name, description: 'Wirelake tables. Other engines must only read them.' },
  });
  for (const table of tables) {
    const location = lake.bucket.s3UrlForObject(`tables/${table}`);
    new CfnTable(scope, `Table-${table}`, {
      catalogId,
      databaseName: database.ref,
      tableInput: {
        name: table,
        tableType: 'EXTERNAL_TABLE',
        parameters: { EXTERNAL: 'TRUE', 'spark.sql.sources.provider': 'delta' },
        storageDescriptor: {
          location,
          // The placeholder that Spark itself registers for a Delta table.
          columns: [{ name: 'col', type: 'array<string>' }],
          serdeInfo: { parameters: { path: location } },
        },
      },
    }).node.addDependency(created);
  }
  return name;
}

/** The stack's name, and the output prefix that tells its lakes apart, as an identifier that needs no quotes. */
function defaultName({ scope, props: { outputPrefix = 'Wirelake' } }: Lake): string {
  const stack = Stack.of(scope);
  // A nested stack's name is not known until it is deployed.
  const name = Token.isUnresolved(stack.stackName)
    ? Names.uniqueResourceName(stack, { maxLength: 128, separator: '_' })
    : stack.stackName;
  return (outputPrefix === 'Wirelake' ? name : `${name}_${outputPrefix}`).toLowerCase().replace(/\W/g, '_');
}

export function grantCatalog(grantee: IGrantable, scope: Construct, database: string): Grant {
  const arn = (resource: string): string => Stack.of(scope).formatArn({ service: 'glue', resource });
  const tables = arn(`table/${database}/*`);
  acknowledgeWildcard(grantee, tables, "The database holds only this lake's tables, all of which may be read.");
  return Grant.addToPrincipal({
    grantee,
    actions: READ_ACTIONS,
    resourceArns: [arn('catalog'), arn(`database/${database}`), tables],
  });
}

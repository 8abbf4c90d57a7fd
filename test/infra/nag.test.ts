import { type App, Stack } from 'aws-cdk-lib';
import { AccountRootPrincipal, PolicyStatement, Role } from 'aws-cdk-lib/aws-iam';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { AwsSolutionsChecks } from 'cdk-nag';
import { Wirelake, type WirelakeProps } from '../../lib';
import { newStack, ownKeyAndBucket, tables } from './stack';

/** What the rules find in the stacks, warnings included. */
function findings(...stacks: Stack[]) {
  (stacks[0].node.root as App).synth();
  return stacks
    .flatMap((stack) => new AwsSolutionsChecks().validateScope(stack).violations)
    .flatMap(({ ruleName, violatingResources }) => violatingResources.map((at) => `${ruleName} ${at.constructPath}`));
}

test.each<[string, (stack: Stack) => Partial<WirelakeProps>]>([
  ['default props', () => ({})],
  ['a rollup', () => ({ rollups: { total: { sql: 'SELECT count(*) AS n FROM people' } } })],
  ['a customer key and an existing bucket', ownKeyAndBucket],
  ['an adopted lake', (stack) => ({ lakeBucket: Bucket.fromBucketName(stack, 'Kept', 'kept') })],
  ['a bucket of another stack', ({ node }) => ({ uploadBucket: new Bucket(new Stack(node.root, 'Owner'), 'Mine') })],
])('the AWS Solutions rules pass with %s, and on the roles that are granted access', (_, props) => {
  const stack = newStack();
  const lake = new Wirelake(stack, 'Lake', { tables, ...props(stack) });
  const other = new Stack(stack.node.root, 'Other');
  for (const scope of [stack, other]) {
    const role = new Role(scope, 'User', { assumedBy: new AccountRootPrincipal() });
    lake.grantUpload(role);
    lake.grantQuery(role);
    lake.grantRead(role);
    lake.grantManage(role);
  }
  expect(findings(stack, other)).toEqual([]);
});

test("a wider right on one of the lake's roles is still reported", () => {
  const stack = newStack();
  const { queryFunction, lakeBucket } = new Wirelake(stack, 'Lake', { tables });
  queryFunction.addToRolePolicy(new PolicyStatement({ actions: ['s3:*'], resources: [lakeBucket.arnForObjects('*')] }));
  expect(findings(stack)).toEqual([
    expect.stringContaining('IAM5[Action::s3:*] Test/Lake/Query/'),
    expect.stringMatching(/IAM5\[Resource::<Lake\w+\.Arn>\/\*\] Test\/Lake\/Query\//),
  ]);
});

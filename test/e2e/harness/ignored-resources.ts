import { CloudFormationClient, DescribeStackResourcesCommand } from '@aws-sdk/client-cloudformation';
import type { Deployment } from './cdk';
import { clientConfig } from './environment';

/** The id that LocalStack gives a resource which it reports as created but did nothing for. */
const PLACEHOLDER_ID = 'unknown';

/** Asks the emulator which types of resource it passed over, for `testNeeding`. */
export async function noteIgnoredResources({ emulator, stack }: Deployment) {
  const client = new CloudFormationClient(clientConfig(emulator.endpoint));
  const { StackResources = [] } = await client.send(new DescribeStackResourcesCommand({ StackName: stack }));
  client.destroy();
  const ignored = StackResources.filter(({ PhysicalResourceId }) => PhysicalResourceId === PLACEHOLDER_ID);
  const types = [...new Set(ignored.map(({ ResourceType }) => ResourceType))].sort();
  if (types.length > 0) process.stderr.write(`The emulator ignores ${types.join(', ')}.\n`);
  process.env.WIRELAKE_E2E_IGNORED = types.join();
}

/** A test that is skipped, with the reason shown, where the emulator ignores this type of resource. */
export function testNeeding(type: string, name: string, body: () => Promise<void>) {
  if (!process.env.WIRELAKE_E2E_IGNORED?.split(',').includes(type)) return test(name, body);
  process.stderr.write(`Skipped, as the emulator ignores ${type}: ${name}\n`);
  test.skip(`${name} (the emulator ignores ${type})`, body);
}

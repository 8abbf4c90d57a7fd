import { CfnOutput, Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { ConfigError } from '../schema/errors';

/** By "replace" here, the command knows that the deployed functions will not append an `upload --replace`. */
const DESCRIPTIONS: Readonly<Record<string, string>> = {
  UploadBucket: 'Takes uploads, which add rows or replace them',
};

/** Adds outputs whose keys, `prefix` and a name, do not depend on where the construct is, so that tools find them. */
export function addOutputs(scope: Construct, prefix: string, values: Readonly<Record<string, string>>): void {
  const stack = Stack.of(scope);
  for (const [name, value] of Object.entries(values)) {
    const key = prefix + name;
    if (stack.node.tryFindChild(key)) {
      throw new ConfigError(
        `${scope.node.path}: the stack already has an output ${key}. Give each Wirelake in it its own outputPrefix.`,
      );
    }
    new CfnOutput(stack, key, { value, description: DESCRIPTIONS[name] });
  }
}

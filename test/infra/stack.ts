import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Wirelake, type WirelakeProps } from '../../lib';
import { documents, people } from '../support/stories';

// CDK's own check of a template takes seconds each time. The end-to-end deploy runs it.
process.env.CDK_VALIDATION = 'false';

export const tables = { documents: documents.config, people: people.config };

/** A stack in an app with no feature flags, as a user's may be, which skips bundling. */
export const newStack = (app = new App({ context: { 'aws:cdk:bundling-stacks': [] } }), id = 'Test') =>
  new Stack(app, id);

export function synth(props: Partial<WirelakeProps> = {}, stack = newStack()) {
  const lake = new Wirelake(stack, 'Lake', { tables, ...props });
  return { lake, template: Template.fromStack(stack) };
}

/** A customer key of `stack`, and an imported upload bucket under it. */
export function ownKeyAndBucket(stack: Stack) {
  const encryptionKey = new Key(stack, 'Key', { enableKeyRotation: true });
  const uploadBucket = Bucket.fromBucketAttributes(stack, 'Mine', { bucketName: 'my-uploads', encryptionKey });
  return { encryptionKey, uploadBucket };
}

/** The one resource of a type whose logical id starts with `prefix`. */
export function resource(template: Template, type: string, prefix = '') {
  const found = Object.entries(template.findResources(type)).filter(([id]) => id.startsWith(prefix));
  expect(found).toHaveLength(1);
  return { id: found[0][0], ...found[0][1] } as Record<string, any>;
}

/** A template value as text, with each resource by its logical id less the hash. */
export function spell(value: any): string {
  if (typeof value === 'string') return value;
  if (value['Fn::Join']) return value['Fn::Join'][1].map(spell).join('');
  return `<${(value.Ref ?? value['Fn::GetAtt'][0]).replace(/[0-9A-F]{8}$/, '')}>`;
}

/** All that a role's policy allows, as sorted lines of an action and a resource. */
export function permissions(template: Template, rolePrefix: string) {
  const { Statement } = resource(template, 'AWS::IAM::Policy', rolePrefix).Properties.PolicyDocument;
  const lines = Statement.flatMap(({ Action, Resource }: any) =>
    [Action].flat().flatMap((action) => [Resource].flat().map((arn) => `${action} ${spell(arn)}`)),
  );
  return [...new Set<string>(lines)].sort();
}

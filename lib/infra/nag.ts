import { Stack, Validations } from 'aws-cdk-lib';
import type { IGrantable } from 'aws-cdk-lib/aws-iam';
import { Construct, type IConstruct } from 'constructs';

/* cdk-nag reads acknowledgements from CDK's own metadata, so they ship without it. */

/** Accepts a finding of the AWS Solutions rules, such as `APIG2`, on `scope` and what is inside it. */
export function acknowledge(scope: IConstruct, finding: string, reason: string): void {
  Validations.of(scope).acknowledge({ id: `AwsSolutions-${finding}`, reason });
}

export function acknowledgeManagedPolicy(scope: IConstruct, name: string, reason: string): void {
  acknowledge(scope, `IAM4[Policy::arn:<AWS::Partition>:iam::aws:policy/service-role/${name}]`, reason);
}

/** Accepts the wildcard in just this ARN, so that any other in the grantee's policies is still reported. */
export function acknowledgeWildcard({ grantPrincipal }: IGrantable, arn: string, reason: string): void {
  if (!Construct.isConstruct(grantPrincipal)) return;
  // A finding quotes the ARN as the template has it. Validation is the first step after references between stacks settle.
  grantPrincipal.node.addValidation({
    validate(): string[] {
      acknowledge(grantPrincipal, `IAM5[Resource::${spell(Stack.of(grantPrincipal).resolve(arn))}]`, reason);
      return [];
    },
  });
}

interface Intrinsic {
  readonly Ref?: string;
  readonly 'Fn::GetAtt'?: readonly string[];
  readonly 'Fn::ImportValue'?: string | Intrinsic;
  readonly 'Fn::Join'?: readonly [string, readonly (string | Intrinsic)[]];
  readonly 'Fn::Sub'?: string | Intrinsic;
}

/** A template value as a finding spells it. */
function spell(value: string | Intrinsic): string {
  if (typeof value === 'string') return value.replaceAll('${', '<').replaceAll('}', '>');
  const { Ref: name, 'Fn::GetAtt': attribute, 'Fn::Join': join } = value;
  if (join && Array.isArray(join[1])) return join[1].map(spell).join(join[0]);
  if (name || attribute) return `<${name ?? attribute?.join('.')}>`;
  const inner = value['Fn::ImportValue'] ?? value['Fn::Sub'];
  return inner ? spell(inner) : JSON.stringify(value);
}

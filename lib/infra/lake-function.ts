import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, type FunctionOptions, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { type Access, grantObjects } from './buckets';
import { type Bundle, bundledCode } from './bundle';
import { createLogGroup } from './logs';
import { acknowledge } from './nag';
import type { WirelakeProps } from './props';

/** For an emulator that runs functions as processes of the deploying machine, such as `darwin-arm64`. */
const PLATFORM_CONTEXT = 'wirelake:platform';

/** What every function of one lake shares. */
export interface Lake {
  readonly scope: Construct;
  readonly props: WirelakeProps;
  readonly bucket: IBucket;
  /** The `service` of its logs and metrics. */
  readonly service: string;
}

export interface LakeFunctionOptions extends FunctionOptions, Omit<Bundle, 'platform'> {
  /** What it may do to the tables' objects. */
  readonly access: readonly Access[];
}

/** A function with its own bundle, its own log group, and a role that reaches only those logs and the tables. */
export function createLakeFunction(lake: Lake, id: string, options: LakeFunctionOptions): LambdaFunction {
  const { entries, files, access, ...functionOptions } = options;
  const { architecture = Architecture.X86_64 } = lake.props;
  const scope = new Construct(lake.scope, id);
  const cpu = architecture.name === Architecture.ARM_64.name ? 'arm64' : 'x64';
  const platform: string = scope.node.tryGetContext(PLATFORM_CONTEXT) ?? `linux-${cpu}`;

  const logGroup = createLogGroup(scope, 'Logs', lake.props);
  const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);
  grantObjects(role, lake.bucket, ['tables'], access);
  acknowledge(
    scope,
    'L1',
    'The runtime is pinned to Node 24, a long-term-support release, and moves with Wirelake releases.',
  );
  return new LambdaFunction(scope, 'Function', {
    ...functionOptions,
    runtime: Runtime.NODEJS_24_X,
    architecture,
    code: bundledCode({ entries, files, platform }),
    handler: 'index.handler',
    role,
    logGroup,
    environment: { LAKE_BUCKET: lake.bucket.bucketName, POWERTOOLS_SERVICE_NAME: lake.service, ...options.environment },
  });
}

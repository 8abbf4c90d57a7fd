import { Names, Token } from 'aws-cdk-lib';
import {
  AccessLogField,
  AccessLogFormat,
  AuthorizationType,
  EndpointType,
  LambdaRestApi,
  LogGroupLogDestination,
  MethodLoggingLevel,
  type RestApi,
} from 'aws-cdk-lib/aws-apigateway';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { createLogGroup } from './logs';
import { acknowledge, acknowledgeManagedPolicy } from './nag';
import type { WirelakeProps } from './props';

/** No query string: filters can hold users' data. */
const ACCESS_LOG = {
  requestId: AccessLogField.contextRequestId(),
  time: AccessLogField.contextRequestTime(),
  caller: AccessLogField.contextIdentityUserArn(),
  ip: AccessLogField.contextIdentitySourceIp(),
  method: AccessLogField.contextHttpMethod(),
  path: AccessLogField.contextPath(),
  status: AccessLogField.contextStatus(),
  bytes: AccessLogField.contextResponseLength(),
  milliseconds: AccessLogField.contextResponseLatency(),
};

/** A REST API that hands every signed request to `handler`, which does the routing. */
export function createApi(scope: Construct, props: WirelakeProps, handler: IFunction): RestApi {
  const { apiRateLimit = 50, apiCloudWatchRole = true } = props;
  const api = new LambdaRestApi(scope, 'Api', {
    restApiName: Names.uniqueResourceName(scope, { separator: '-' }),
    description: 'Wirelake queries',
    handler,
    integrationOptions: { allowTestInvoke: false },
    endpointTypes: [EndpointType.REGIONAL],
    defaultMethodOptions: { authorizationType: AuthorizationType.IAM },
    // LocalStack passes over `*/*`, and decodes an answer only if the request's Accept matches another of these.
    binaryMediaTypes: ['*/*', 'application/*', 'text/*'],
    cloudWatchRole: apiCloudWatchRole,
    deployOptions: {
      stageName: 'api',
      throttlingRateLimit: apiRateLimit,
      throttlingBurstLimit: Token.isUnresolved(apiRateLimit) ? apiRateLimit : 2 * apiRateLimit,
      loggingLevel: MethodLoggingLevel.ERROR,
      accessLogDestination: new LogGroupLogDestination(createLogGroup(scope, 'ApiLogs', props)),
      accessLogFormat: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG)),
    },
  });
  // The construct prints the URL under a stable key instead.
  api.node.tryRemoveChild('Endpoint');
  acknowledge(api, 'APIG2', 'The API is one proxy route. The query function validates every request.');
  acknowledge(
    api.deploymentStage,
    'APIG3',
    'Only signed IAM requests get through, at a throttled rate. A web ACL is left to the owner: requests carry SQL by design.',
  );
  for (const method of api.methods) acknowledge(method, 'COG4', 'Callers are authorized by IAM, not by a user pool.');
  const logsRole = api.node.tryFindChild('CloudWatchRole');
  if (logsRole) {
    const reason = 'API Gateway logs every API of the region through this one role, and checks it for these rights.';
    acknowledgeManagedPolicy(logsRole, 'AmazonAPIGatewayPushToCloudWatchLogs', reason);
  }
  return api;
}

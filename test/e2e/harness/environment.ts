import { join } from 'node:path';

export const REGION = 'us-east-1';
export const CREDENTIALS = { accessKeyId: 'test', secretAccessKey: 'test' };

/** The origin of an emulator. Anything but loopback is refused, so that no test can reach a real account. */
export function loopbackEndpoint(text: string) {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // With an address, S3 clients put the bucket in the path and not in the host name.
  if (url?.hostname === 'localhost') url.hostname = '127.0.0.1';
  if (url && /^https?:$/.test(url.protocol) && /^(127(\.\d+){3}|\[::1\])$/.test(url.hostname)) return url.origin;
  throw new Error(`The emulator's endpoint is "${text}", but must be on loopback, such as http://127.0.0.1:4566.`);
}

export const clientConfig = (endpoint: string) => ({ endpoint, region: REGION, credentials: CREDENTIALS });

/** The environment of a child process, with none of the developer's AWS settings and nothing that calls home. */
export function emulatorEnvironment(endpoint: string, folder: string) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS_|CDK_|(HTTPS?|ALL)_PROXY$)/i.test(name));
  return {
    ...Object.fromEntries(inherited),
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: REGION,
    AWS_DEFAULT_REGION: REGION,
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_CONFIG_FILE: join(folder, 'no-config'),
    AWS_SHARED_CREDENTIALS_FILE: join(folder, 'no-credentials'),
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
    CDK_HOME: join(folder, 'cdk-home'),
    CDK_DISABLE_CLI_TELEMETRY: 'true',
    CDK_DISABLE_VERSION_CHECK: 'true',
  };
}

import { join } from 'node:path';
import { startEmulator } from '../e2e/harness/emulator';
import { pythonWith } from '../support/python';

/** Nothing is reported, resolved, downloaded or asked of Docker. */
const OFFLINE = {
  DISABLE_EVENTS: '1',
  DNS_ADDRESS: '0',
  SKIP_SSL_CERT_DOWNLOAD: '1',
  // The catalogue that words its "not implemented" errors has no switch, but is not fetched from what is no URL.
  API_ENDPOINT: 'off',
  // Services that download an engine when they start are not among these.
  SERVICES: 'apigateway,cloudformation,cloudwatch,events,iam,kms,lambda,logs,s3,sns,sqs,ssm,sts',
  OVERRIDE_IN_DOCKER: '0',
  DOCKER_CMD: 'false',
};

/** Starts LocalStack in host mode on loopback. It runs functions as processes of this machine's Node. */
export const startLocalStack = (folder: string) =>
  startEmulator(folder, {
    name: 'LocalStack',
    command: [pythonWith('localstack', join(__dirname, 'requirements.txt')), '-u', join(__dirname, 'serve.py')],
    healthPath: '/_localstack/health',
    settings: (port) => ({
      ...OFFLINE,
      GATEWAY_LISTEN: `127.0.0.1:${port}`,
      LOCALSTACK_HOST: `localhost:${port}`,
      SQS_ENDPOINT_STRATEGY: 'path',
      LAMBDA_RUNTIME_EXECUTOR: 'process',
      WIRELAKE_NODE: process.execPath,
      // The developer's own profiles and caches are neither read nor written.
      CONFIG_DIR: join(folder, 'config'),
      FILESYSTEM_ROOT: join(folder, 'localstack'),
      XDG_CACHE_HOME: join(folder, 'cache'),
    }),
  });

import { App, Stack } from 'aws-cdk-lib';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import { loadConfig } from '../config/load-config';
import { ConfigError, WirelakeError } from '../schema/errors';
import { Wirelake } from './wirelake';

/** Synthesizes one stack with the tables of a `wirelake.json`. A user's mistake ends it without a stack trace. */
export function runApp(): void {
  const app = new App();
  const context = (key: string): string | undefined => app.node.tryGetContext(`wirelake:${key}`);
  try {
    const config = loadConfig(context('config') ?? process.env.WIRELAKE_CONFIG ?? 'wirelake.json');
    const stack = new Stack(app, context('stack') ?? 'Wirelake');
    const adopted = context('lakeBucket');
    const lakeBucket = adopted === undefined ? undefined : existingBucket(stack, adopted);
    new Wirelake(stack, 'Lake', { ...config, lakeBucket });
    app.synth();
  } catch (error) {
    if (!(error instanceof WirelakeError)) throw error;
    process.stderr.write(`${error.message}\n`);
    process.exitCode = 1;
  }
}

function existingBucket(stack: Stack, name: string): IBucket {
  if (/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(name)) return Bucket.fromBucketName(stack, 'ExistingLake', name);
  throw new ConfigError(`wirelake:lakeBucket is "${name}", but must be a bucket's name alone, such as my-lake.`);
}

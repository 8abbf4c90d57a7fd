import { App, Stack } from 'aws-cdk-lib';
import { loadConfig } from '../config/load-config';
import { WirelakeError } from '../schema/errors';
import { Wirelake } from './wirelake';

/** Synthesizes one stack with the tables of a `wirelake.json`. A user's mistake ends it without a stack trace. */
export function runApp(): void {
  const app = new App();
  const context = (key: string): string | undefined => app.node.tryGetContext(`wirelake:${key}`);
  try {
    const config = loadConfig(context('config') ?? process.env.WIRELAKE_CONFIG ?? 'wirelake.json');
    new Wirelake(new Stack(app, context('stack') ?? 'Wirelake'), 'Lake', config);
    app.synth();
  } catch (error) {
    if (!(error instanceof WirelakeError)) throw error;
    process.stderr.write(`${error.message}\n`);
    process.exitCode = 1;
  }
}

import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import {
  DeleteBucketCommand,
  DeleteObjectsCommand,
  ListBucketsCommand,
  ListObjectVersionsCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import type { TableConfig } from '../../../lib';
import { writeFiles } from '../../support/proto';
import type { Emulator } from './emulator';
import { clientConfig, emulatorEnvironment } from './environment';

const root = resolve(__dirname, '../../..');

/** Plain JSON, so that it can pass from the global set-up to the test files. */
export interface Deployment {
  readonly emulator: Emulator;
  readonly stack: string;
  readonly outputs: Record<string, string>;
}

/** Runs the real CDK command. It fails with all that the command printed. */
function cdk({ endpoint, folder }: Emulator, cwd: string, args: string[]) {
  const command = [join(root, 'node_modules/aws-cdk/bin/cdk'), ...args, '--no-notices', '--no-color'];
  const options = { cwd, env: emulatorEnvironment(endpoint, folder), maxBuffer: 2 ** 26, timeout: 280_000 };
  return new Promise<void>((done, fail) => {
    execFile(process.execPath, command, options, (error, stdout, stderr) =>
      error ? fail(new Error(`cdk ${args[0]} failed:\n${stdout}${stderr}`)) : done(),
    );
  });
}

/** Run outside the project, where there is no app to synthesize first. */
export const bootstrap = (emulator: Emulator) =>
  cdk(emulator, emulator.folder, ['bootstrap', 'aws://000000000000/us-east-1']);

const assemblyOf = (emulator: Emulator, stack: string) => join(emulator.folder, `${stack}.out`);

/** The folder of the `wirelake.json` that a stack was last deployed from. */
export const projectOf = (emulator: Emulator, stack: string) => join(emulator.folder, stack);

/** Creates or updates a stack with the project's own app. Schema paths are absolute. */
export async function deploy(
  emulator: Emulator,
  stack: string,
  tables: Record<string, TableConfig>,
  { rollups = {}, lakeBucket }: { rollups?: object; lakeBucket?: string } = {},
): Promise<Deployment> {
  const config = join(projectOf(emulator, stack), 'wirelake.json');
  const outputs = join(emulator.folder, `${stack}.outputs.json`);
  writeFiles(projectOf(emulator, stack), { 'wirelake.json': JSON.stringify({ tables, rollups }) });
  const context = Object.entries({ config, stack, platform: emulator.platform, ...(lakeBucket && { lakeBucket }) });
  await cdk(emulator, root, [
    'deploy',
    '--require-approval=never',
    `--output=${assemblyOf(emulator, stack)}`,
    `--outputs-file=${outputs}`,
    ...context.map(([key, value]) => `--context=wirelake:${key}=${value}`),
  ]);
  return { emulator, stack, outputs: JSON.parse(readFileSync(outputs, 'utf8'))[stack] };
}

export const destroyStack = ({ emulator, stack }: Deployment) =>
  cdk(emulator, emulator.folder, ['destroy', '--force', `--app=${assemblyOf(emulator, stack)}`]);

/** Removes the stack, and then the buckets that it retains, whose names start with its own. */
export async function destroy(deployment: Deployment) {
  const { emulator, stack } = deployment;
  await destroyStack(deployment);
  const s3 = new S3Client(clientConfig(emulator.endpoint));
  const { Buckets = [] } = await s3.send(new ListBucketsCommand());
  for (const { Name: Bucket } of Buckets.filter(({ Name }) => Name?.startsWith(`${stack.toLowerCase()}-`))) {
    for (;;) {
      const { Versions = [], DeleteMarkers = [] } = await s3.send(new ListObjectVersionsCommand({ Bucket }));
      const Objects = [...Versions, ...DeleteMarkers].map(({ Key, VersionId }) => ({ Key, VersionId }));
      if (Objects.length === 0) break;
      await s3.send(new DeleteObjectsCommand({ Bucket, Delete: { Objects } }));
    }
    await s3.send(new DeleteBucketCommand({ Bucket }));
  }
  s3.destroy();
}

/** A name that no other run on the same emulator has. */
export const uniqueStackName = () => `E2e${crypto.randomUUID().slice(0, 8)}`;

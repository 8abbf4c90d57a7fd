import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tables } from '../tables';
import { bootstrap, deploy, destroy, uniqueStackName } from './cdk';
import { startMiniStack } from './emulator';
import { loopbackEndpoint } from './environment';
import tearDown, { cleanUps } from './tear-down';

async function findEmulator(folder: string) {
  const { WIRELAKE_E2E_ENDPOINT: endpoint, WIRELAKE_E2E_PLATFORM: platform = `linux-${process.arch}` } = process.env;
  if (endpoint) return { endpoint: loopbackEndpoint(endpoint), folder, platform };
  const { emulator, stop } = await startMiniStack(folder);
  cleanUps.push(stop);
  return emulator;
}

/** Deploys the one stack that the test files share. */
export default async function setUp() {
  // Otherwise each test file prints the SDK's notice about Node 20.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-e2e-'));
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true }));
  try {
    const emulator = await findEmulator(folder);
    process.stderr.write(`\nBootstrapping and deploying to ${emulator.endpoint}...\n`);
    await bootstrap(emulator);
    const deployment = await deploy(emulator, uniqueStackName(), tables);
    cleanUps.push(() => destroy(deployment));
    process.env.WIRELAKE_E2E_DEPLOYMENT = JSON.stringify(deployment);
  } catch (error) {
    // Jest skips the tear-down after a failed set-up.
    await tearDown();
    throw error;
  }
}

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rollups, tables } from '../tables';
import { bootstrap, deploy, destroy, uniqueStackName } from './cdk';
import { startMiniStack } from './emulator';
import { loopbackEndpoint } from './environment';
import { noteIgnoredResources } from './ignored-resources';
import tearDown, { cleanUps } from './tear-down';

type Start = typeof startMiniStack;

async function findEmulator(folder: string, start: Start) {
  const { WIRELAKE_E2E_ENDPOINT: endpoint, WIRELAKE_E2E_PLATFORM: platform = `linux-${process.arch}` } = process.env;
  if (endpoint) return { endpoint: loopbackEndpoint(endpoint), folder, platform };
  const { emulator, stop } = await start(folder);
  cleanUps.push(stop);
  return emulator;
}

/** Deploys the one stack that the test files share. */
export async function deployShared(start: Start) {
  // Otherwise each test file prints the SDK's notice about Node 20.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-e2e-'));
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true }));
  try {
    const emulator = await findEmulator(folder, start);
    process.stderr.write(`\nBootstrapping and deploying to ${emulator.endpoint}...\n`);
    await bootstrap(emulator);
    const deployment = await deploy(emulator, uniqueStackName(), tables, { rollups });
    cleanUps.push(() => destroy(deployment));
    process.env.WIRELAKE_E2E_DEPLOYMENT = JSON.stringify(deployment);
    await noteIgnoredResources(deployment);
  } catch (error) {
    // Jest skips the tear-down after a failed set-up.
    await tearDown();
    throw error;
  }
}

export default () => deployShared(startMiniStack);

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { pythonWith } from '../../support/python';
import { emulatorEnvironment } from './environment';
import { waitFor } from './wait';

export interface Emulator {
  readonly endpoint: string;
  /** A scratch folder, which goes when the run ends. */
  readonly folder: string;
  /** The `<os>-<cpu>` that its functions run on. */
  readonly platform: string;
}

const LOG = resolve(__dirname, '../../../.cache/ministack.log');

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts MiniStack on loopback. It runs functions as processes of this machine's Node. */
export async function startMiniStack(folder: string) {
  const python = pythonWith('ministack', join(__dirname, 'requirements.txt'));
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const log = openSync(LOG, 'w');
  const child = spawn(python, ['-m', 'ministack'], {
    env: {
      ...emulatorEnvironment(endpoint, folder),
      BIND_HOST: '127.0.0.1',
      MINISTACK_HOST: '127.0.0.1',
      GATEWAY_PORT: String(port),
      LAMBDA_EXECUTOR: 'local',
      IOT_MTLS_ENABLED: '0',
      SFTP_ENABLED: '0',
      TMPDIR: folder,
    },
    stdio: ['ignore', log, log],
    // In a process group of its own, which ends together with the functions that it started.
    detached: true,
  });
  closeSync(log);
  const exited = once(child, 'exit');
  let running = true;
  const kill = () => {
    if (!running) return;
    running = false;
    try {
      process.kill(-child.pid!, 'SIGKILL');
    } catch {
      // The group has ended already, or this is Windows, which has none.
      child.kill('SIGKILL');
    }
  };
  process.once('exit', kill);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(1));

  await waitFor(`MiniStack to start (see ${LOG})`, async () => {
    if (child.exitCode !== null) throw new Error(`MiniStack did not start:\n${readFileSync(LOG, 'utf8')}`);
    return (await fetch(`${endpoint}/_ministack/health`).catch(() => undefined))?.ok;
  });
  const emulator: Emulator = { endpoint, folder, platform: `${process.platform}-${process.arch}` };
  const stop = async () => {
    kill();
    await exited;
  };
  return { emulator, stop };
}

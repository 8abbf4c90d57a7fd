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

interface Program {
  readonly name: string;
  readonly command: readonly string[];
  readonly healthPath: string;
  /** The variables that make it listen on this port of loopback, and nowhere else. */
  readonly settings: (port: number) => Record<string, string>;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts an emulator that runs functions as local processes. Its output goes to `.cache/<name>.log`. */
export async function startEmulator(folder: string, { name, command, healthPath, settings }: Program) {
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const logFile = resolve(__dirname, `../../../.cache/${name.toLowerCase()}.log`);
  const log = openSync(logFile, 'w');
  const child = spawn(command[0], command.slice(1), {
    env: { ...emulatorEnvironment(endpoint, folder), ...settings(port), TMPDIR: folder },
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

  await waitFor(`${name} to start (see ${logFile})`, async () => {
    if (child.exitCode !== null) throw new Error(`${name} did not start:\n${readFileSync(logFile, 'utf8')}`);
    return (await fetch(`${endpoint}${healthPath}`).catch(() => undefined))?.ok;
  });
  const emulator: Emulator = { endpoint, folder, platform: `${process.platform}-${process.arch}` };
  const stop = async () => {
    kill();
    await exited;
  };
  return { emulator, stop };
}

/** Starts MiniStack on loopback. It runs functions as processes of this machine's Node. */
export const startMiniStack = (folder: string) =>
  startEmulator(folder, {
    name: 'MiniStack',
    command: [pythonWith('ministack', join(__dirname, 'requirements.txt')), '-m', 'ministack'],
    healthPath: '/_ministack/health',
    settings: (port) => ({
      BIND_HOST: '127.0.0.1',
      MINISTACK_HOST: '127.0.0.1',
      GATEWAY_PORT: String(port),
      LAMBDA_EXECUTOR: 'local',
      IOT_MTLS_ENABLED: '0',
      SFTP_ENABLED: '0',
    }),
  });

import { createHash } from 'node:crypto';
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Upload } from '../ingest/ingest';
import { WirelakeError } from '../schema/errors';
import { LIMITS } from '../schema/limits';
import { folderStore } from '../storage/folder-store';
import type { ObjectInfo } from '../storage/object-store';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Gives `use` standard input as an upload. An upload may be read twice, so it waits in a temporary file. Its key is
 * `stdin/` and then `name`, or else the start of its SHA-256, so that the same bytes are the same upload.
 */
export async function withStandardInput<Result>(
  name: string | undefined,
  use: (upload: Upload) => Promise<Result>,
): Promise<Result> {
  if (process.stdin.isTTY) throw new WirelakeError('"-" reads standard input, which is a terminal. Pipe records in.');
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-stdin-'));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const stop = (signal: NodeJS.Signals): void => {
    remove();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.once(signal, stop);
  try {
    const digest = await save(join(folder, 'records'));
    const store = folderStore(folder);
    const object = (await store.head('records')) as ObjectInfo;
    // A command that fails before a pipe leaves nothing in it, which must not replace any rows.
    if (object.size === 0) throw new WirelakeError('Standard input is empty. Nothing was done.');
    return await use({ key: `stdin/${name ?? digest.slice(0, 16)}`, store, object });
  } finally {
    for (const signal of SIGNALS) process.off(signal, stop);
    remove();
  }
}

async function save(path: string): Promise<string> {
  const hash = createHash('sha256');
  async function* hashed(): AsyncIterable<Buffer> {
    let size = 0;
    for await (const chunk of process.stdin) {
      size += chunk.length;
      if (size > LIMITS.uploadBytes)
        throw new WirelakeError(`Standard input has more than ${LIMITS.uploadBytes} bytes, the limit. Split it.`);
      hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(hashed(), createWriteStream(path));
  return hash.digest('hex');
}

import { main } from '../../lib/cli/main';

/** Runs the command in this process, which is far quicker than starting one. */
export async function runCommand(...args: string[]) {
  const output = { stdout: '', stderr: '' };
  const chunks: Buffer[] = [];
  jest.spyOn(process, 'once').mockReturnThis();
  for (const name of ['stdout', 'stderr'] as const) {
    jest.spyOn(process[name], 'on').mockReturnThis();
    jest.spyOn(process[name], 'write').mockImplementation((text, ...rest: unknown[]) => {
      output[name] += Buffer.from(text);
      if (name === 'stdout') chunks.push(Buffer.from(text));
      (rest.find((each) => typeof each === 'function') as (() => void) | undefined)?.();
      return true;
    });
  }
  try {
    await main(['node', 'wirelake', ...args]);
    // Not enumerable, so that the rest can be compared whole.
    const result = { ...output, status: process.exitCode ?? 0 };
    return Object.defineProperty(result, 'bytes', { value: Buffer.concat(chunks) }) as typeof result & {
      bytes: Buffer;
    };
  } finally {
    process.exitCode = 0;
    jest.restoreAllMocks();
  }
}

import { main } from '../../lib/cli/main';

/** Runs the command in this process, which is far quicker than starting one. */
export async function runCommand(...args: string[]) {
  const output = { stdout: '', stderr: '' };
  jest.spyOn(process, 'once').mockReturnThis();
  for (const name of ['stdout', 'stderr'] as const) {
    jest.spyOn(process[name], 'on').mockReturnThis();
    jest.spyOn(process[name], 'write').mockImplementation((text) => {
      output[name] += text;
      return true;
    });
  }
  try {
    await main(['node', 'wirelake', ...args]);
    return { ...output, status: process.exitCode ?? 0 };
  } finally {
    process.exitCode = 0;
    jest.restoreAllMocks();
  }
}

import { setTimeout } from 'node:timers/promises';

/** The first truthy value that `probe` gives. */
export async function waitFor<T>(what: string, probe: () => Promise<T | undefined | false>, seconds = 90): Promise<T> {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await setTimeout(250)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Waited ${seconds} s for ${what}.`);
}

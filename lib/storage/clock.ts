import { setTimeout } from 'node:timers/promises';

export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
  sleep(milliseconds: number): Promise<void>;
}

export const systemClock: Clock = { now: Date.now, sleep: setTimeout };

/** Waits a random time that doubles with each attempt, up to two seconds, so that rivals fall out of step. */
export function backOff(clock: Clock, attempt: number): Promise<void> {
  return clock.sleep(Math.random() * Math.min(2000, 20 * 2 ** attempt));
}

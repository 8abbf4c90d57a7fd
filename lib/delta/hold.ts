import type { DeltaLog } from './delta-log';
import type { Snapshot } from './snapshot';

/*
 * A writer whose plan has work to do for each new version would never win against steady ingests. It commits a hold: a
 * version that changes nothing, and after which the others let it go first. Any commit ends a hold, and so does time.
 * No writer's safety rests on it.
 */

const HOLD_ID = 'wirelake-hold';
const HOLD_MS = 20_000;
const POLL_MS = 100;

export const HOLD = { operation: 'HOLD', transactions: [HOLD_ID] } as const;

/** The latest snapshot, once it is no longer another writer's hold. `own` is the version of the caller's. */
export async function latestUnheld(log: DeltaLog, own?: number): Promise<Snapshot | undefined> {
  let snapshot = await log.latest();
  const hold = snapshot?.transactions.get(HOLD_ID);
  if (!hold || hold.version === own) return snapshot;
  // The holder's clock may be ahead.
  const end = Math.min(hold.lastUpdated ?? 0, log.clock.now()) + HOLD_MS;
  while (snapshot?.version === hold.version && log.clock.now() < end) {
    await log.clock.sleep(POLL_MS);
    snapshot = await log.latest();
  }
  return snapshot;
}

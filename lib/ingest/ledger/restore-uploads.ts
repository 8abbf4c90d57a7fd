import type { DeltaLog } from '../../delta/delta-log';
import { type Restored, type RestoreOptions, restore } from '../../maintenance/history/restore';
import { stageCorrection } from './corrections';

/** Restores a version's rows and, in the same commit, what the ledger said of each upload then. */
export function restoreWithLedger(
  log: DeltaLog,
  version: number,
  options: Pick<RestoreOptions, 'onProgress'> = {},
): Promise<Restored | undefined> {
  return restore(log, version, {
    ...options,
    propertiesFor: (base) => stageCorrection(log, base, { restoredTo: version }),
  });
}

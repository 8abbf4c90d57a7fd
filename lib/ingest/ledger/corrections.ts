import { randomUUID } from 'node:crypto';
import type { DeltaLog } from '../../delta/delta-log';
import { DamagedTableError } from '../../delta/log-errors';
import type { Snapshot } from '../../delta/snapshot';
import { keyHash, type Receipt } from '../receipts';

const PROPERTY = 'wirelake.corrections';
const FOLDER = '_wirelake/corrections/';
/** S3 cuts an object's time to this. */
const GRAIN_MS = 1000;

/** A `remove` of some keys, by their hashes or their start, or a `restore`. */
type Act = { readonly keys: readonly string[]; readonly prefix?: string } | { readonly restoredTo: number };

export type Correction = Act & { readonly version: number; readonly time: number };

export type Fate = Pick<Receipt, 'fate' | 'fateVersion'>;

const loaded = new WeakMap<DeltaLog, { path: string; corrections: readonly Correction[] }>();

/** Differs between two versions of a table if, and only if, a remove or a restore lies between them. */
export function correctionsPath(snapshot: Snapshot | undefined): string | undefined {
  return snapshot?.metadata.configuration[PROPERTY];
}

/** Every remove and restore up to a snapshot, oldest first. */
export async function readCorrections(log: DeltaLog, snapshot: Snapshot): Promise<readonly Correction[]> {
  const path = correctionsPath(snapshot);
  if (!path) return [];
  const known = loaded.get(log);
  if (known?.path === path) return known.corrections;
  const bytes = await log.store.get(path);
  if (!bytes) {
    throw new DamagedTableError(`${log.store.location}/${path} is missing. Copy a table with its _wirelake folder.`);
  }
  const corrections: Correction[] = JSON.parse(new TextDecoder().decode(bytes));
  loaded.set(log, { path, corrections });
  return corrections;
}

/** Stores a correction, which counts once the commit after `base` sets the table properties that this returns. */
export async function stageCorrection(log: DeltaLog, base: Snapshot, act: Act): Promise<Record<string, string>> {
  const correction = { ...act, version: base.version + 1, time: await storeTime(log) };
  const path = `${FOLDER}${correction.version}-${randomUUID()}.json`;
  await log.store.put(path, Buffer.from(JSON.stringify([...(await readCorrections(log, base)), correction])));
  return { [PROPERTY]: path };
}

/** The time by the clock that dates uploads. This machine's is finer, and is taken where the two agree. */
async function storeTime({ store, clock }: DeltaLog): Promise<number> {
  const probe = `${FOLDER}clock`;
  await store.put(probe, new Uint8Array());
  const now = clock.now();
  const stored = (await store.head(probe))?.modified.getTime() ?? now;
  return now >= stored && now <= stored + GRAIN_MS ? now : stored + (stored % GRAIN_MS === 0 ? GRAIN_MS : 0);
}

/** The corrections that bear on a key: its removes, and every restore. */
export function correctionsOf(corrections: readonly Correction[], key: string): Correction[] {
  const hash = keyHash(key);
  return corrections.filter(
    (act) => 'restoredTo' in act || act.keys.includes(hash) || (act.prefix !== undefined && key.startsWith(act.prefix)),
  );
}

/**
 * What became of the upload that a version added to a key, given the key's corrections and the versions that replaced
 * its rows. A restore voids every version between its target and itself, earlier restores among them.
 */
export function fates(corrections: readonly Correction[], replaces: readonly number[]): (version: number) => Fate {
  const voids: { after: number; before: number }[] = [];
  const voidOf = (version: number): { before: number } | undefined =>
    voids.find(({ after, before }) => after < version && version < before);
  for (const act of corrections.toReversed()) {
    if ('restoredTo' in act && !voidOf(act.version)) voids.push({ after: act.restoredTo, before: act.version });
  }
  const ends = [
    ...replaces.map((fateVersion) => ({ fate: 'replaced' as const, fateVersion })),
    ...corrections.flatMap((act) => ('keys' in act ? { fate: 'removed' as const, fateVersion: act.version } : [])),
  ]
    .filter(({ fateVersion }) => !voidOf(fateVersion))
    .sort((a, b) => a.fateVersion - b.fateVersion);
  return (version) => {
    const undone = voidOf(version);
    if (undone) return { fate: 'undone', fateVersion: undone.before };
    return ends.find(({ fateVersion }) => fateVersion > version) ?? {};
  };
}

import type { Metadata } from './log-actions';

export const PURGE_PROPERTY = 'wirelake.purge';

/** What the table's last purge left in its properties. The commit that sets it ends every tombstone. */
export interface PurgeMark {
  /** That commit. No earlier version can be read or restored. */
  readonly version: number;
  readonly time: number;
  /** The names of uncommitted files that it deletes, which no later commit may add. */
  readonly condemned: readonly string[];
}

export function purgeMark({ configuration }: Metadata): PurgeMark | undefined {
  const text = configuration[PURGE_PROPERTY];
  return text ? JSON.parse(text) : undefined;
}

export function isPurged(latest: Metadata, version: number): boolean {
  return version < (purgeMark(latest)?.version ?? 0);
}

/** A file's name without its folders, which spell partition values. */
export function fileName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Whether a purge has deleted, or is about to delete, one of these uncommitted files. */
export function isCondemned(metadata: Metadata, files: readonly { readonly path: string }[]): boolean {
  const names = new Set(purgeMark(metadata)?.condemned);
  return names.size > 0 && files.some(({ path }) => names.has(fileName(path)));
}

import { availableParallelism } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import type { NamedTable } from '../ingest/apply-definition';
import { ingestUploads } from '../ingest/ingest';
import type { ObjectInfo, ObjectStore } from '../storage/object-store';
import { describeOutcome } from './convert-files';
import { printable } from './receipt-text';

const POLL_MS = 250;
const STILL_MS = 1000;
const RETRY_MS = 10_000;
const UNFINISHED = /(^|\/)\.|\.(tmp|part|crdownload)$/;

/** Ingests each version of each file under `<table>/`, for ever. It polls, which works on every file system. */
export async function watchFolder(
  uploads: ObjectStore,
  tables: readonly NamedTable[],
  say: (line: string) => void,
): Promise<never> {
  /** When each file, as it now is, is to be taken. */
  const due = new Map<string, { etag: string; at: number }>();
  /** The files that have appeared or changed since the start, and are not tried yet. The others may be old news. */
  const fresh = new Set<string>();
  for (let poll = 0; ; poll++, await setTimeout(POLL_MS)) {
    const ready: ObjectInfo[] = [];
    for await (const object of uploads.list('')) {
      const { key, etag } = object;
      const known = due.get(key);
      if (UNFINISHED.test(key)) continue;
      if (known?.etag !== etag) {
        due.set(key, { etag, at: Date.now() + STILL_MS });
        if (poll > 0) fresh.add(key);
      } else if (known.at <= Date.now()) ready.push(object);
    }
    for (const { key, etag } of ready) {
      due.set(key, { etag, at: Number.POSITIVE_INFINITY });
      if (!tables.some(({ name }) => key.startsWith(`${name}/`)))
        say(`${printable(key)} is in no table's folder, and is left alone.`);
    }
    for (const { name, log, definition } of tables) {
      const batch = ready
        .filter(({ key }) => key.startsWith(`${name}/`))
        .map((object) => ({ key: object.key, store: uploads, object, onPurpose: fresh.delete(object.key) }));
      const outcomes = await ingestUploads(log, definition, batch, { threads: availableParallelism() });
      for (const [index, { key, object }] of batch.entries()) {
        say(`${printable(key)}: ${describeOutcome(outcomes[index], log.store.location).join('\n  ')}`);
        if (outcomes[index].kind !== 'done') due.set(key, { etag: object.etag, at: Date.now() + RETRY_MS });
      }
    }
  }
}

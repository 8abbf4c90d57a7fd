import { createHash } from 'node:crypto';
import { RejectedUploadError } from '../../schema/errors';
import type { IngestOptions } from '../../schema/table-schema';
import { type Receipt, stampHash } from '../receipts';
import type { Upload } from '../upload';
import type { Entry, KeyLedger } from './key-ledger';
import { isLater, isReverted, isShownLater } from './order';
import { requestOf } from './replace-request';

/** Convert the upload and commit its rows. */
export interface Admission {
  readonly kind: 'admit';
  /** Whether that commit must look for the key's earlier rows, and drop them. */
  readonly drops: boolean;
  readonly facts: Pick<Receipt, 'effect' | 'request' | 'warning' | 'replacedVersion'>;
}

export type Verdict =
  | Admission
  /** These bytes were committed before. A `repeat` also moves the key's order on, so that no older object follows. */
  | { readonly kind: 'duplicate'; readonly entry: Entry }
  | { readonly kind: 'repeat'; readonly entry: Entry }
  /** A later upload has replaced the key's rows already. */
  | { readonly kind: 'superseded'; readonly entry: Entry };

/** What to do with an upload, by its key's ledger. It reads the upload only when the key is known under another ETag. */
export async function judge(
  ledger: KeyLedger,
  upload: Upload,
  reupload: IngestOptions['reupload'],
  known: Pick<Receipt, 'sha256' | 'request'> = {},
): Promise<Verdict> {
  const recent = await ledger.recent();
  const open = ledger.requests.filter((id) => !recent.some(({ request }) => request === id));
  // The object may have been overwritten since it was converted, and its metadata with it.
  const request =
    open.find((id) => id === known.request) ?? (await requestOf(upload, open, (id) => ledger.isNewRequest(id)));
  const isAsked = Boolean(upload.replace || request);
  const replaces = isAsked || reupload === 'replace';
  const standing = recent.filter(({ fate, effect }) => !fate && effect !== 'repeat');

  // Whatever has become of it since, a replacement ends the claim of every older object.
  const barrier = recent.find(({ effect }) => effect === 'replace' || effect === 'repeat');
  const mayRevert = reupload === 'replace' && !isAsked;
  const isLate =
    barrier !== undefined && (!(await isLater(upload, barrier)) || (mayRevert && (await isReverted(upload, barrier))));
  let same: Entry[] = [];
  if (!isAsked && !ledger.isEmpty) {
    const seen = known.sha256 ?? ledger.contentWith(stampHash({ ...upload.object, bytes: upload.object.size }));
    const content = seen ?? (isLate ? undefined : await hashOf(upload));
    if (content) same = await ledger.withContent(content);
  }

  const kept = same.find(({ fate }) => !fate);
  const entry = kept ?? same[0];
  if (isLate) return entry ? { kind: 'duplicate', entry } : { kind: 'superseded', entry: barrier };
  const isRedundant = kept
    ? !replaces || kept.version >= (standing[0]?.version ?? 0)
    : entry && !isSentAgain(ledger, upload, same);
  if (isRedundant) {
    const movesOn = replaces && !upload.onPurpose && isShownLater(upload, recent[0]);
    return { kind: movesOn ? 'repeat' : 'duplicate', entry };
  }

  const appended = (isAsked ? standing : recent).filter(({ version }) => version > (barrier?.version ?? -1));
  const later = replaces ? await firstAfter(upload, appended) : undefined;
  if (later && !isAsked) return entry ? { kind: 'duplicate', entry } : { kind: 'superseded', entry: later };
  if (later) {
    throw new RejectedUploadError(
      `A later upload to this key was added first, in version ${later.version}, and replacing would drop its rows ` +
        'too. If that is what you want, upload the file again with --replace.',
    );
  }

  const earlier = standing.find(({ rows }) => rows > 0)?.version;
  if (replaces) {
    const facts = { effect: 'replace', request, replacedVersion: earlier } as const;
    return { kind: 'admit', drops: isAsked || !ledger.isEmpty, facts };
  }
  const warning = earlier === undefined ? undefined : APPENDED;
  return { kind: 'admit', drops: false, facts: { effect: entry && 'return', warning } };
}

export const APPENDED =
  'Appended: the rows of an earlier upload to this key stay in the table. To keep only this one, send it again with ' +
  '--replace; to take out both, use `wirelake remove`.';

async function firstAfter(upload: Upload, entries: readonly Entry[]): Promise<Entry | undefined> {
  for (const entry of entries) if (!(await isLater(upload, entry))) return entry;
  return undefined;
}

/** Whether bytes whose rows are gone have been uploaded anew since, rather than announced once more. */
function isSentAgain({ corrections }: KeyLedger, { onPurpose, object }: Upload, same: readonly Entry[]): boolean {
  // A correction that lies before the key's last upload of these bytes has had its effect.
  const since = corrections.filter(({ version }) => version > same[0].version);
  if (onPurpose || since.length === 0) return true;
  const fence = since.reduce((latest, { time }) => Math.max(latest, time), 0);
  const time = object.modified.getTime();
  // A file may be dated in the future.
  return time > fence && !same.some(({ etag, uploadedAt }) => etag === object.etag && Date.parse(uploadedAt) === time);
}

async function hashOf({ store, object }: Upload): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of store.read(object)) hash.update(chunk);
  return hash.digest('hex');
}

import { setTimeout } from 'node:timers/promises';
import type { UploadReceipt } from '../api/responses';
import { WirelakeError } from '../schema/errors';
import type { Uploaded } from './upload';

export interface Answer<Receipt> {
  readonly receipt: Receipt;
  /** The receipt is an earlier upload's: the table has these bytes' rows already, and takes nothing from this one. */
  readonly duplicate: boolean;
}

/**
 * Asks `read` for the key's receipts until one answers this upload. `before` are those from before it was sent: in a
 * bucket without versions, nothing else tells its receipt from that of the same bytes' last upload.
 */
export async function waitForReceipt<Receipt extends UploadReceipt>(
  uploaded: Uploaded,
  before: readonly Receipt[],
  read: () => Promise<readonly Receipt[]>,
  timeoutMs: number,
): Promise<Answer<Receipt>> {
  const isOwn = ({ etag, versionId, finishedAt }: Receipt): boolean =>
    etag === uploaded.etag &&
    (!versionId || !uploaded.versionId || versionId === uploaded.versionId) &&
    !before.some((earlier) => earlier.etag === etag && earlier.finishedAt === finishedAt);
  // Bytes whose rows have gone are converted again, and so are all that replace.
  const stands = ({ sha256, fate }: Receipt): boolean => sha256 === uploaded.sha256 && !fate && !uploaded.replaces;

  const deadline = Date.now() + timeoutMs;
  for (let pause = 200; ; pause = Math.min(3000, pause * 1.5)) {
    const receipts = await read();
    const receipt = receipts.find(isOwn) ?? receipts.find(stands);
    if (receipt) return { receipt, duplicate: !isOwn(receipt) };
    if (Date.now() + pause > deadline) {
      throw new WirelakeError(
        `${uploaded.key} is uploaded, but has no receipt after ${timeoutMs / 1000} s. It is not lost: see \`wirelake status\`.`,
      );
    }
    await setTimeout(pause);
  }
}

import assert from 'node:assert/strict';
import type { DeltaLog } from '../../../lib/delta/delta-log';
import { receiptsWithFates } from '../../../lib/ingest/ledger/fate';
import type { Receipt } from '../../../lib/ingest/receipts';
import { type Answer, describeRows, isExpired, Model, type Sent, type State, type Task } from './model';
import { hasWideIds, rowsOf, type Version } from './observer';

/** A correction or a maintenance run that returned, when the table was at version `at`. */
export interface Success {
  readonly task: Task;
  readonly at: number;
  /** The version that it says it made. */
  readonly version?: number;
}

export interface History {
  readonly reuploadReplaces: boolean;
  readonly expires: boolean;
  readonly retentionMs: number;
  readonly sent: readonly Sent[];
  readonly versions: readonly Version[];
  readonly answers: Answer[];
  readonly successes: Success[];
}

/** Holds every version, every answer and the final receipts to the model. */
export async function verify(history: History, log: DeltaLog) {
  const { versions, answers, successes } = history;
  const model = new Model(history.reuploadReplaces, answers);
  for (const [number, version] of versions.entries()) {
    const { task, time, commitInfo } = version;
    const receipts: Receipt[] = commitInfo.wirelake?.receipts ?? [];
    const [taken, repeated]: Sent[][] = [[], []];
    for (const receipt of receipts) {
      const sent = sentOf(receipt, task, history.sent);
      if (receipt.effect === 'repeat') repeated.push(sent);
      else taken.push(receipt.request ? sent : model.meantBy(sent, history.sent, time));
    }
    const { operation } = commitInfo;
    const state = model.advance({ task, time, operation, taken, repeated });
    const [found, wanted] = [describeRows(await rowsOf(version)), describeRows(state.rows)];
    assert.deepEqual(found, wanted, `version ${number} (${operation}) has the rows [${found}], not [${wanted}]`);
    assert.equal(hasWideIds(version), state.isMigrated, `version ${number} (${operation}) has the wrong schema`);
  }
  for (const answer of answers) model.checkAnswer(answer);
  for (const { task, at, version } of successes) {
    if (version !== undefined) assert.equal(versions[version]?.task, task, `a ${task.kind} names another's version`);
    const isDone = (state: State) => isAchieved(task, state, model, history.expires);
    assert.ok(model.seenBy(task, at).some(isDone), `a ${task.kind} returned without its effect`);
  }
  await checkReceipts(log, history, model.states.at(-1)?.held ?? []);
}

function sentOf(receipt: Receipt, task: Task, all: readonly Sent[]): Sent {
  const { key, sha256, versionId, uploadedAt, sequencer, request } = receipt;
  const asking = request && all.find(({ object }) => Object.values(object.metadata ?? {}).includes(request));
  const found = (asking ? [asking] : task.kind === 'ingest' ? task.batch : []).filter((sent) => {
    const { content, object, order } = sent;
    const isSameObject = object.modified.toISOString() === uploadedAt && object.versionId === versionId;
    const isSameEvent = sequencer === undefined || Number.parseInt(sequencer, 16) === order;
    return sent.key === key && content.sha256 === sha256 && (asking || (isSameObject && isSameEvent));
  });
  assert.ok(found.length > 0, `a commit names an upload to ${key} that its writer was not given`);
  return found[0];
}

function isAchieved(task: Task, { rows, isMigrated }: State, model: Model, expires: boolean): boolean {
  switch (task.kind) {
    case 'remove':
      return !rows.some(({ key }) => task.takes(key));
    case 'delete':
    case 'purge':
      return !rows.some(({ id }) => task.takes(id));
    case 'restore':
      return describeRows(rows).join() === describeRows(model.states[task.target].rows).join();
    case 'migrate':
      return isMigrated;
    default:
      return !expires || !rows.some((row) => isExpired(row, task.began));
  }
}

/** The receipts without a fate are those of the uploads that stand, and their quarantined records are still there. */
async function checkReceipts(log: DeltaLog, { sent, answers, versions, retentionMs }: History, held: readonly Sent[]) {
  // A restore from beyond the retention may find the data files just before maintenance deletes them and the records.
  const mayBePruned = versions.some(
    ({ task, time }) => task.kind === 'restore' && time - versions[task.target + 1].time >= retentionMs,
  );
  for (const key of new Set(sent.map(({ key }) => key))) {
    const standing = (await receiptsWithFates(log, key)).filter(({ status, fate }) => status !== 'rejected' && !fate);
    const told = standing.map(({ sha256 }) => sha256);
    // A `convert` that died after its commit, and was not run again, has left no receipt yet.
    const isDue = (upload: Sent) => told.includes(upload.content.sha256) || answers.some((it) => it.sent === upload);
    assert.deepEqual(
      told.sort(),
      held.flatMap((upload) => (upload.key === key && isDue(upload) ? upload.content.sha256 : [])).sort(),
      `the receipts of ${key} do not tell which uploads stand`,
    );
    for (const { quarantine } of standing) {
      assert.ok(!quarantine || mayBePruned || (await log.store.head(quarantine)), `the quarantine of ${key} is gone`);
    }
  }
}

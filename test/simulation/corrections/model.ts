import assert from 'node:assert/strict';
import type { ObjectInfo } from '../../../lib/storage/object-store';

/* What the manual promises, as sets of rows. It knows nothing of files, ledgers or fences. */

export const DAY = 86_400_000;
export const EXPIRY_DAYS = 30;
/** S3 dates an object to the second, so within one it may count as before a correction. */
const GRAIN_MS = 1000;

export interface Row {
  readonly id: number;
  readonly key: string;
  readonly time: number;
  readonly part: number;
}

export interface Content {
  readonly rows: readonly Row[];
  readonly bytes: Uint8Array;
  readonly sha256: string;
}

/** One object put in the bucket, or one run of `convert` on a file. */
export interface Sent {
  readonly order: number;
  readonly time: number;
  /** The table's version when it was sent. */
  readonly after: number;
  readonly key: string;
  readonly content: Content;
  readonly object: ObjectInfo;
  readonly onPurpose: boolean;
  readonly asksReplace: boolean;
}

export type Work =
  | { kind: 'create' | 'maintain' | 'migrate' | 'read' }
  | { kind: 'ingest'; batch: readonly Sent[] }
  | { kind: 'remove'; takes(key: string): boolean }
  | { kind: 'delete' | 'purge'; takes(id: number): boolean }
  | { kind: 'restore'; target: number };

/** One call of the product, and the time and version at which it began. */
export type Task = Work & { readonly began: number; readonly from: number };

export interface State {
  readonly rows: readonly Row[];
  /** The uploads that stand, whether or not their rows have been deleted. */
  readonly held: readonly Sent[];
  readonly isMigrated: boolean;
}

/** A version: who made it and when, the uploads that it says it took, and whether it says that it expired rows. */
export interface Step {
  readonly task: Task;
  readonly time: number;
  readonly taken: readonly Sent[];
  /** Uploads of bytes that stand already. */
  readonly repeated: readonly Sent[];
  readonly operation: string;
}

/** An ingest's answer for one upload, given when the table was at version `at`. */
export interface Answer {
  readonly sent: Sent;
  readonly at: number;
  readonly isRejected: boolean;
  /** Whether its bytes could no longer be read. */
  readonly isOverwritten: boolean;
}

const EMPTY: State = { rows: [], held: [], isMigrated: false };

export const describeRows = (rows: readonly Row[]): string[] =>
  rows.map(({ id, key, time, part }) => `${key} ${id} ${time / DAY} ${part}`).sort();

export const isExpired = ({ time }: Row, now: number): boolean => time + DAY <= now - EXPIRY_DAYS * DAY;

export class Model {
  readonly states: State[] = [];
  private readonly steps: Step[] = [];

  constructor(
    private readonly reuploadReplaces: boolean,
    private readonly answers: readonly Answer[],
  ) {}

  /** The rows that the next version must have. Throws if the step should not have been taken at all. */
  advance(step: Step): State {
    const state = this.next(this.states.at(-1) ?? EMPTY, step);
    this.steps.push(step);
    this.states.push(state);
    return state;
  }

  /** In a bucket without versions, the event of an overwritten object reads a later one of the same bytes. */
  meantBy(sent: Sent, all: readonly Sent[], now: number): Sent {
    const twin = all.findLast((other) => isLater(other, sent) && other.content === sent.content && other.time <= now);
    if (!twin || sent.object.versionId) return sent;
    const taken = this.steps.flatMap((step) => step.taken);
    const isReplaced = taken.some((other) => isLater(other, sent) && this.replaces(other));
    return isReplaced || (sent.asksReplace && !twin.asksReplace) ? twin : sent;
  }

  /** Every state that a task may have seen. */
  seenBy({ from }: Task, to: number): State[] {
    return [...(from < 0 ? [EMPTY] : []), ...this.states.slice(Math.max(from, 0), to + 1)];
  }

  /** An upload that was answered has taken effect, or there is a reason why it must not. */
  checkAnswer({ sent, at, isRejected, isOverwritten }: Answer) {
    const steps = this.steps.slice(0, at + 1);
    const taken = steps.flatMap((step) => step.taken);
    const name = `upload ${sent.order} to ${sent.key}`;
    if (isRejected) {
      const isOvertaken = sent.asksReplace && taken.some((other) => isLater(other, sent));
      assert.ok(isOverwritten || isOvertaken || taken.includes(sent), `${name} is rejected without a reason`);
      return;
    }
    if (taken.includes(sent)) return;
    const accepted = steps.flatMap((step) => [...step.taken, ...step.repeated]);
    if (accepted.some((other) => isLater(other, sent) && this.replaces(other))) return;
    const isSame = (other: Sent) => other.content === sent.content;
    const stoodSince = this.states.slice(Math.max(sent.after, 0), at + 1).some(({ held }) => held.some(isSame));
    const correctedSince = steps.some((step) => corrects(step, sent.key) && sent.time <= step.time + 2 * GRAIN_MS);
    const isKnown = stoodSince || (!sent.onPurpose && correctedSince && taken.some(isSame));
    // Without versions, S3 cannot tell which of two equal objects carried the wish to replace.
    assert.ok(isKnown && (!sent.asksReplace || isOverwritten), `${name} is lost`);
  }

  private replaces(sent: Sent): boolean {
    return sent.asksReplace || this.reuploadReplaces;
  }

  private next(state: State, step: Step): State {
    const { task, time, operation } = step;
    const without = (goes: (row: Row) => boolean) => ({ ...state, rows: state.rows.filter((row) => !goes(row)) });
    const earlier = this.steps.filter((other) => other.task === task && other.operation === operation);
    if (['REMOVE', 'RESTORE', 'MIGRATE'].includes(operation) || (task.kind === 'delete' && operation === 'DELETE')) {
      assert.equal(earlier.length, 0, `one ${task.kind} is committed twice`);
    }
    if (operation === 'HOLD') return state;
    switch (task.kind) {
      case 'ingest':
        return step.taken.reduce((before, sent) => this.take(before, sent), state);
      case 'remove':
        return { ...without(({ key }) => task.takes(key)), held: state.held.filter(({ key }) => !task.takes(key)) };
      case 'delete':
      case 'purge':
        return operation === 'DELETE' ? without(({ id }) => task.takes(id)) : state;
      case 'restore':
        assert.ok(
          !this.steps.slice(task.target + 1).some((other) => other.task.kind === 'purge' && other.operation !== 'HOLD'),
          'a restore crosses a purge',
        );
        return this.states[task.target];
      case 'migrate':
        return { ...state, isMigrated: true };
      default:
        return operation === 'EXPIRE' ? without((row) => isExpired(row, time)) : state;
    }
  }

  private take(state: State, sent: Sent): State {
    const { key, content } = sent;
    const name = `upload ${sent.order} to ${key}`;
    const taken = this.steps.flatMap((step) => step.taken);
    assert.ok(!taken.includes(sent), `${name} takes effect twice`);
    if (!sent.onPurpose) this.checkDelivery(state, sent, name);
    if (!this.replaces(sent)) {
      assert.ok(!state.held.some((other) => other.content === content), `${name} doubles its rows`);
      return { ...state, rows: [...state.rows, ...content.rows], held: [...state.held, sent] };
    }
    const isOther = (item: { key: string }) => item.key !== key;
    return {
      ...state,
      rows: [...state.rows.filter(isOther), ...content.rows],
      held: [...state.held.filter(isOther), sent],
    };
  }

  /** The latest object wins, and an old one never brings back what a correction took out. */
  private checkDelivery(state: State, sent: Sent, name: string) {
    const answered = this.answers.filter(({ at, isRejected }) => at < this.steps.length && !isRejected);
    const settled = [...this.steps.flatMap((step) => step.taken), ...answered.map((answer) => answer.sent)];
    const winner = settled.find((other) => isLater(other, sent) && this.replaces(other));
    assert.ok(!winner, `${name} comes in after upload ${winner?.order}, which replaced it`);
    const dropsLater = this.replaces(sent) && state.held.some((other) => isLater(other, sent));
    assert.ok(!dropsLater, `${name} replaces a later one`);

    const stands = (version: number) => this.states[version]?.held.some(({ content }) => content === sent.content);
    const ended = this.steps.findLastIndex((_, version) => stands(version - 1) && !stands(version));
    const step = this.steps[ended];
    const isOlder = step && corrects(step, sent.key) && sent.time < step.task.began;
    assert.ok(sent.asksReplace || !isOlder, `${name} brings back what version ${ended} took out`);
  }
}

function isLater(other: Sent, sent: Sent): boolean {
  return other.key === sent.key && other.order > sent.order && !sent.onPurpose;
}

function corrects({ task }: Step, key: string): boolean {
  return task.kind === 'restore' || (task.kind === 'remove' && task.takes(key));
}

import { type BadRecordError, RejectedUploadError } from '../../../schema/errors';
import type { RecordRun } from '../../../schema/format';
import { inField } from '../../../schema/json-reader';
import { LIMITS } from '../../../schema/limits';
import type { Notices } from '../../../schema/notices';
import { RunBuilder } from '../../framing/run-builder';
import type { Field } from '../descriptors';

/*
 * With `rows`, each row travels as a small record of the upload's own type and form, which has one element at each
 * level of the path, and that level's other fields. So a row in `_raw` or in quarantine is a record like any other.
 */

/** Adds the rows of one record to `output`, and pauses whenever that is full. */
export type RecordSplitter = (record: Buffer, output: RowOutput) => Iterable<void>;

export class RowOutput {
  readonly run = new RunBuilder();
  /** Where the record that is being split starts in the upload. */
  offset = 0;
  private repeatedBytes = 0;
  /** For each level, how many of its messages gave no row, by the oneof member that they hold instead. */
  private readonly barren: Map<Field | undefined, number>[];

  constructor(private readonly path: readonly Field[]) {
    this.barren = path.map(() => new Map());
  }

  startRecord(offset: number): void {
    this.offset = offset;
    this.repeatedBytes = 0;
  }

  /** Refuses, before the work is done, a record whose rows would each repeat too much. */
  expectRows(count: number, parentBytes: number): void {
    this.repeatedBytes += count * parentBytes;
    if (this.repeatedBytes <= LIMITS.uploadBytes) return;
    throw new RejectedUploadError(
      `The rows of the record at byte ${this.offset} repeat its other fields in more than ` +
        `${LIMITS.uploadBytes / 2 ** 30} GiB, the limit. Send smaller records, or shorten the path in rows.`,
    );
  }

  /** Counts a message that lacks the field `path[level]`. */
  countBarren(level: number, rival?: Field): void {
    this.barren[level].set(rival, (this.barren[level].get(rival) ?? 0) + 1);
  }

  report(notices: Notices): void {
    const names = this.path.map(({ name }) => name);
    this.barren.forEach((counts, level) => {
      for (const [rival, count] of counts) {
        const noun = `${level === 0 ? 'record' : 'message'}${count === 1 ? '' : 's'}`;
        const place = level === 0 ? '' : ` in ${names.slice(0, level).join('.')}`;
        const cause = rival ? `${rival.name} in place of ${names[level]}` : `no ${names[level]}`;
        const fix = rival?.message ? `: a table whose rows go through ${rival.name} would take that` : '';
        notices.add('no-rows', `nothing is stored of ${count} ${noun}${place} with ${cause}${fix}`);
      }
    });
  }
}

/** Says what is wrong with the message that `path` leads to. */
export function reasonAt(path: readonly Field[], error: BadRecordError): string {
  for (const { name } of path.toReversed()) inField(error, name);
  return error.message;
}

/** Turns runs of records into runs of rows. A run stays small however much its rows repeat. */
export async function* splitRuns(
  path: readonly Field[],
  split: RecordSplitter,
  runs: AsyncIterable<RecordRun>,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  const output = new RowOutput(path);
  const { run } = output;
  for await (const { bytes, count, starts, ends, offsets, bad } of runs) {
    run.bad.push(...bad);
    for (let index = 0; index < count; index++) {
      output.startRecord(offsets[index]);
      const record = Buffer.from(bytes.buffer, bytes.byteOffset + starts[index], ends[index] - starts[index]);
      for (const _ of split(record, output)) {
        yield run;
        run.reset();
      }
    }
    if (!run.empty) yield run;
    run.reset();
  }
  if (notices) output.report(notices);
}

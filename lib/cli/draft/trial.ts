import { openFormat } from '../../formats/open-format';
import { BadRecordError } from '../../schema/errors';
import { getValue } from '../../schema/get-value';
import { LIMITS } from '../../schema/limits';
import { Notices } from '../../schema/notices';
import { BuffersFullError, RowBuffers } from '../../schema/row-buffers';
import type { TableDefinition } from '../../schema/table-schema';

const DAY_MICROS = 86_400e6;
/** The longest span, in days, for which each grain makes few enough partitions of one file. */
const GRAINS = [
  ['day', 62],
  ['month', 1100],
  ['year', 36_600],
] as const;

export interface Trial {
  /** For the user. */
  readonly lines: readonly string[];
  readonly partitionBy?: string[];
}

/** Reads a file as `convert` would, and stores nothing. Throws what `convert` would reject it for. */
export async function tryFile(input: AsyncIterable<Uint8Array>, { shape, options }: TableDefinition): Promise<Trial> {
  const columns = shape.columns.filter(({ hidden }) => !hidden);
  const format = openFormat(shape.source);
  const buffers = new RowBuffers(columns);
  buffers.limit = LIMITS.decodedRecordBytes;
  buffers.root.reserve(1);
  const decode = format.decoder(buffers, options.input);
  const time = columns.findIndex(({ type }) => type.kind === 'timestamp');
  const notices = new Notices();
  let [rows, bad, first, last] = [0, 0, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  let reason: string | undefined;
  for await (const run of format.records(input, options, shape.columns, notices)) {
    bad += run.bad.length;
    reason ??= run.bad[0]?.reason;
    for (let index = 0; index < run.count; index++) {
      try {
        decode(run.bytes, run.starts[index], run.ends[index], 0);
      } catch (error) {
        if (!(error instanceof BadRecordError || error instanceof BuffersFullError)) throw error;
        bad++;
        reason ??= `at offset ${run.offsets[index]}, ${error.message}`;
        continue;
      }
      rows++;
      const value = time < 0 ? null : getValue(buffers.root.children[time], 0);
      if (value !== null) [first, last] = [Math.min(first, Number(value)), Math.max(last, Number(value))];
    }
  }
  const lines = notices.list().map(({ message }) => `note: ${message}`);
  if (bad > 0) lines.push(`warning: ${bad} of its ${rows + bad} records cannot be read. The first: ${reason}`);
  const [grain] = GRAINS.find(([, days]) => first <= last && last - first <= days * DAY_MICROS) ?? [];
  const isFree = !columns.some(({ name }) => name.toLowerCase().endsWith(`_${grain}`));
  return { lines, ...(grain && isFree && { partitionBy: [`${grain}(${columns[time].name})`] }) };
}

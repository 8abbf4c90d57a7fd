import type { DeltaLog } from '../delta/delta-log';
import type { Value } from '../schema/column';
import { QueryLimitError } from './errors';
import type { RowQuery } from './language/query';
import type { Output } from './output/output';
import { type QueryOptions, type QueryResult, runQuery, type Summary } from './run-query';
import type { Row } from './scan/result-rows';

export interface Page extends Summary {
  readonly body: Buffer;
}

/** One page of an answer, of at most `maxBytes`. Where the rows would take more, it has fewer, and a cursor. */
export function answerPage(
  log: DeltaLog,
  query: RowQuery,
  output: Output,
  options: QueryOptions & { readonly maxBytes: number },
): Promise<Page> {
  const { maxBytes } = options;
  return runQuery(log, query, { ...options, wholeRecords: output.wholeRecords }, async (result) => {
    const newEncoder = await output.open(result.shape, result.columns);
    const rows: Row[] = [];
    let more = true;
    for (let weight = 0; weight < maxBytes; ) {
      const next = await result.batches.next();
      if (next.done) {
        more = next.value;
        break;
      }
      rows.push(...next.value);
      weight += weightOfRows(next.value);
    }

    for (;;) {
      const summary = result.summary(rows.length, more ? rows.at(-1) : undefined);
      const encoder = newEncoder();
      const body = Buffer.concat([...(rows.length > 0 ? [encoder.write(rows)] : []), encoder.end(summary)]);
      if (body.length <= maxBytes) return { ...summary, body };
      if (rows.length <= 1) {
        throw new QueryLimitError(`One row takes ${body.length} bytes, and a page may have ${maxBytes}.`);
      }
      rows.length = Math.max(1, Math.floor((rows.length * maxBytes * 0.95) / body.length));
      more = true;
    }
  });
}

/** A whole answer, of any size, in bounded memory. `write` is awaited, so a slow reader slows the scan. */
export function streamAnswer(
  log: DeltaLog,
  query: RowQuery,
  output: Output,
  write: (bytes: Uint8Array) => Promise<void>,
  options: QueryOptions = {},
): Promise<Summary> {
  return runQuery(log, query, { ...options, wholeRecords: output.wholeRecords }, (result) =>
    streamResult(result, output, write),
  );
}

export async function streamResult(
  result: QueryResult,
  output: Output,
  write: (bytes: Uint8Array) => Promise<void>,
): Promise<Summary> {
  const encoder = (await output.open(result.shape, result.columns))();
  let held: Row[] = [];
  let weight = 0;
  let count = 0;
  let last: Row | undefined;
  for (;;) {
    const next = await result.batches.next();
    if (!next.done) {
      held.push(...next.value);
      weight += output.batchBytes ? weightOfRows(next.value) : 0;
      count += next.value.length;
      last = next.value.at(-1);
    }
    if (held.length > 0 && (next.done || weight >= (output.batchBytes ?? 0))) {
      await write(encoder.write(held));
      [held, weight] = [[], 0];
    }
    if (next.done) {
      const summary = result.summary(count, next.value ? last : undefined);
      await write(encoder.end(summary));
      return summary;
    }
  }
}

/** Roughly the bytes that rows take, in memory or encoded. */
function weightOfRows(rows: readonly Row[]): number {
  return rows.reduce((sum, { values, raw }) => sum + weightOf(values) + weightOf(raw), 0);
}

function weightOf(value: Value): number {
  if (Array.isArray(value)) return value.reduce((sum: number, item: Value) => sum + weightOf(item), 4);
  return 4 + (typeof value === 'string' || value instanceof Uint8Array ? value.length : 0);
}

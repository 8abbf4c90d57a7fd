import type { DataFile } from '../../delta/data-file';
import { isKeptRecord, keptDigitsReader, keptRecordChecker } from '../../formats/kept-record';
import { openFormat } from '../../formats/open-format';
import type { Value } from '../../schema/column';
import { CutDigits, digitsRestorer, isCutDigits } from '../../schema/cut-digits';
import type { TableShape } from '../../schema/table-schema';
import type { BoundQuery } from '../language/query';
import { fileIndexOf } from '../plan/plan';
import type { Row, RowBatches } from './result-rows';

/**
 * The same rows, with what `_raw` adds to them: timestamps get their cut digits back, and a kept record stays only
 * where it can stand for the row, which is whole and which no other engine has changed.
 */
export async function* withKeptValues(
  batches: RowBatches,
  shape: TableShape,
  files: readonly DataFile[],
  { output, complete }: BoundQuery,
): RowBatches {
  const restore = digitsRestorer(output);
  let isCurrent: ReturnType<typeof keptRecordChecker> | undefined;
  let readDigits: ReturnType<typeof keptDigitsReader> | undefined;

  const standsFor = ({ values, position }: Row, raw: Uint8Array): boolean => {
    if (!complete || !isKeptRecord(raw)) return false;
    if (!files[fileIndexOf(position)].foreign) return true;
    isCurrent ??= keptRecordChecker(openFormat(shape.source), output);
    return isCurrent(values, raw);
  };
  const digitsIn = (raw: Uint8Array): Uint8Array | undefined => {
    if (!isKeptRecord(raw)) return isCutDigits(raw) ? raw : undefined;
    readDigits ??= keptDigitsReader(openFormat(shape.source), output);
    return readDigits(raw);
  };
  const completed = (row: Row): Row => {
    const { raw, position } = row;
    if (raw === null) return row;
    const digits = restore && digitsIn(raw);
    const values = digits ? (restore(row.values, new CutDigits(digits)) as Value[]) : row.values;
    return { values, position, raw: standsFor(row, raw) ? raw : null };
  };
  try {
    for (;;) {
      const next = await batches.next();
      if (next.done) return next.value;
      yield next.value.map(completed);
    }
  } finally {
    await batches.return(false);
  }
}

import type { DataFile } from '../../delta/data-file';
import { keptRecordChecker } from '../../formats/kept-record';
import { openFormat } from '../../formats/open-format';
import type { TableShape } from '../../schema/table-schema';
import type { BoundQuery } from '../language/query';
import { fileIndexOf } from '../plan/plan';
import type { Row, RowBatches } from './result-rows';

/** The same rows, without the kept records whose rows another engine has changed. */
export async function* withoutOutdatedRecords(
  batches: RowBatches,
  shape: TableShape,
  files: readonly DataFile[],
  { output }: BoundQuery,
): RowBatches {
  let isCurrent: ReturnType<typeof keptRecordChecker> | undefined;
  const checked = (row: Row): Row => {
    if (row.raw === null || !files[fileIndexOf(row.position)].foreign) return row;
    isCurrent ??= keptRecordChecker(openFormat(shape.source), output);
    return isCurrent(row.values, row.raw) ? row : { ...row, raw: null };
  };
  try {
    for (;;) {
      const next = await batches.next();
      if (next.done) return next.value;
      yield next.value.map(checked);
    }
  } finally {
    await batches.return(false);
  }
}

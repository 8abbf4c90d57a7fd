import type { DataFile } from '../../../delta/data-file';
import { type Column, leavesOf } from '../../../schema/column';
import { lookupPaths } from '../../../schema/lookup';
import { narrow, pathName } from '../../language/fields';
import { fieldsIn, type Predicate } from '../../language/predicate';
import { lookUpsIn } from '../../plan/look-ups';
import { planFiles } from '../../plan/plan';
import { parquetPathOf, pruner } from '../../plan/prune';
import { filesToOpen } from '../../scan/waves/open-files';
import type { TableTotals } from '../../totals/answer-totals';
import { type SqlTable, shapeOf } from '../load-tables';
import type { TableScan } from '../plan-scans';

/** The most that a statement would read of one table. */
export interface PlannedReading {
  readonly files: readonly DataFile[];
  readonly columns: readonly string[];
  /** What may make it read less, in words. */
  readonly shortcuts: readonly string[];
}

export const NO_READING: PlannedReading = { files: [], columns: [], shortcuts: [] };

export function planReading({ snapshot }: SqlTable, { columns, predicate, enough, search }: TableScan): PlannedReading {
  const shape = shapeOf(snapshot);
  const planned = planFiles(snapshot, pruner(shape, predicate));
  const files = filesToOpen(shape, columns, planned);
  if (files.length === 0) return { ...NO_READING, shortcuts: planned.length > 0 ? ['log alone'] : [] };

  const names = leafNames(columns);
  const filtered = fieldsIn(predicate).map(({ path }) => path);
  const first = leafNames(search?.deciding ?? narrow(columns, filtered));
  const lookedUp = lookedUpFields(snapshot, predicate);
  const count = search?.count ?? enough;
  const shortcuts = [
    count !== undefined && `stops early, after row ${count}`,
    lookedUp.length > 0 && `bloom filters: ${lookedUp.join(', ')}`,
    first.length > 0 && first.length < names.length && `read first where that saves enough: ${first.join(', ')}`,
  ];
  return { files, columns: names, shortcuts: shortcuts.filter((each) => each !== false) };
}

/** For a table whose totals the log gives, but for those of some files. */
export function planTotalsReading(table: SqlTable, { scan, toRead, sums }: TableTotals): PlannedReading {
  const rest = planReading({ ...table, snapshot: { ...table.snapshot, files: toRead } }, scan);
  if (rest.files.length === 0) return { ...NO_READING, shortcuts: ['log alone'] };
  return sums.length > 0 ? { ...rest, shortcuts: ['log for the other files', ...rest.shortcuts] } : rest;
}

function leafNames(columns: readonly Column[]): string[] {
  return [...new Set(leavesOf(columns).map((leaf) => pathName(leaf.columns)))];
}

/** The `lookupBy` fields that the filter compares with `=` or IN. */
function lookedUpFields(snapshot: SqlTable['snapshot'], predicate: Predicate): string[] {
  const shape = shapeOf(snapshot);
  const sought = lookUpsIn(shape, predicate).all.map(({ leaf }) => leaf);
  const names = fieldsIn(predicate)
    .filter((field) => sought.includes(parquetPathOf(field).join('\0')))
    .map(({ path }) => pathName(path));
  return lookupPaths(shape.columns).filter((name) => names.some((each) => `${each}.`.startsWith(`${name}.`)));
}

import { defineTable } from '../../lib/config/define-table';
import { redefineTable, storedSettings } from '../../lib/config/redefine-table';
import { parseTableConfig } from '../../lib/config/table-config';
import { evolve } from '../../lib/schema/evolve';
import { scratchFolders } from '../support/cli';

const folderOf = scratchFolders();
const NODE = 'message N { int32 v = 1; repeated N next = 2; }';

test.each([
  ['a recursive field', `${NODE} message R { N n = 1; }`, undefined],
  ['rows whose type is in the parent too', `${NODE} message R { N n = 1; repeated N items = 2; }`, 'items'],
  ['a recursive parent', 'message I { int32 v = 1; } message R { R up = 1; repeated I items = 2; }', 'items'],
  ['two types with like fields', 'message A { R next = 1; } message R { A next = 1; }', undefined],
])('a table with %s keeps its recursionDepth when none is given', (_, messages, rows) => {
  const folder = folderOf({ 'r.proto': `syntax = "proto3"; ${messages}` });
  for (const recursionDepth of [1, 2, 3]) {
    const settings = parseTableConfig({ schema: 'r.proto', message: 'R', rows, recursionDepth });
    const { shape } = defineTable(settings, folder);
    const stored = evolve(undefined, shape);
    expect(storedSettings(stored).recursionDepth).toBe(recursionDepth);
    expect(redefineTable(stored, {}, folder).shape.columns).toEqual(shape.columns);
  }
});

import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readReceipts, recentFailures } from '../../lib/ingest/receipts';
import { maintain } from '../../lib/maintenance/maintain';
import { folderStore } from '../../lib/storage/folder-store';
import { FIRST_UPLOAD, frozenVersions, MANY, TIME } from '../fixtures/make-frozen';
import { scratchFolders } from '../support/cli';
import { ingestBytes, jsonRows, newTable, quarantineOf } from '../support/tables';

/* Tables that released versions wrote. Every later version must read them and append to them.
 * Version 2, which only tables with nested rows have, is in cli/nested-rows.test.ts. */

const FROZEN = join(__dirname, '../fixtures/frozen');
const scratch = scratchFolders();
const { first, next } = frozenVersions();
const BLANK = { zone: '', kind: 'PLAIN', lines: [], rates: {} };
const ROWS = [
  { ...BLANK, id: 1, zone: 'a/b', time: TIME, rates: { eur: 1.5 } },
  { ...BLANK, id: 2, zone: 'a/b', time: TIME, kind: 'RUSH', lines: [{ sku: 'x', count: '18446744073709551615' }] },
  { ...BLANK, id: 3 },
  { ...BLANK, id: 4 },
  ...MANY.map((row) => ({ ...BLANK, ...row })),
];

describe.each(['v1'])('the frozen table %s', (name) => {
  const copy = () => {
    const folder = scratch();
    cpSync(join(FROZEN, name), folder, { recursive: true });
    return { folder, log: newTable(folderStore(folder)) };
  };

  test('reads whole, with its past, its receipts and its quarantine', async () => {
    const { log } = copy();
    expect(await jsonRows(log, { orderBy: ['id'] })).toEqual(ROWS);
    expect(await jsonRows(log, { select: ['note', '_source'], where: 'lines.count > 1' })).toEqual([
      { note: 'old', _source: 'first.pb' },
    ]);
    expect(await jsonRows(log, { version: 0, select: ['items.sku'] })).toEqual([
      { items: [{ sku: 'x' }] },
      { items: [] },
    ]);
    expect((await recentFailures(log.store)).map(({ status }) => status).sort()).toEqual(['partial', 'rejected']);
    const [partial] = await readReceipts(log.store, 'partial.pb');
    expect(await quarantineOf(log, partial)).toMatchObject([{ bytes: Buffer.of(9, 8) }]);
  });

  test('skips an upload that it has, takes a new one under a new schema, and is maintained', async () => {
    const { log } = copy();
    expect(await ingestBytes(log, first.definition, first.encode(FIRST_UPLOAD), 'first.pb')).toMatchObject({
      version: 0,
    });
    await next.add(log, { id: 500, later: 'new' });
    await maintain(log, { retentionMs: 0 });
    const rows = [...ROWS, { ...BLANK, id: 500 }].map((row) => ({
      ...row,
      later: { 4: 'kept', 500: 'new' }[row.id] ?? '',
    }));
    expect(await jsonRows(log, { orderBy: ['id'] })).toEqual(rows);
    expect(await jsonRows(log, { where: '_raw IS NOT NULL' })).toEqual([]);
  });

  test('is refused once a newer version has marked it', async () => {
    const { folder, log } = copy();
    writeFileSync(join(folder, '_wirelake/format.json'), '{"version":99}');
    await expect(jsonRows(log)).rejects.toThrow(/storage format version 99.*Upgrade Wirelake/);
    await expect(next.add(log, { id: 5 })).rejects.toThrow('storage format version 99');
  });
});

import { seeded } from '../../bench/support/random';
import { readReceipts } from '../../lib/ingest/receipts';
import { migrate } from '../../lib/maintenance/migrate/migrate';
import { planMigration } from '../../lib/maintenance/migrate/plan';
import { StoredFile } from '../../lib/maintenance/stored-file';
import { getValue } from '../../lib/schema/get-value';
import { RowBuffers } from '../../lib/schema/row-buffers';
import { schemaVersion } from '../support/evolving-table';
import { jsonRows, newTable } from '../support/tables';

const BODY = `
  message Item { optional string sku = 1; repeated sint64 sizes = 2; bool gift = 3; }
  message Row { int32 id = 1; int32 old = 2; int32 shop = 3; int32 rank = 4; repeated Item items = 5; map<string, Item> by_name = 6; Item one = 7; uint64 big = 8; }`;

test.each([
  ['one batch', undefined],
  ['batches that pass through scratch space', 20_000],
])('a new layout keeps every row, in one sorted file for each partition: %s', async (_, batchBytes) => {
  const random = seeded(7);
  const item = () => ({
    ...(random.below(2) && { sku: random.words(random.below(3)) }),
    sizes: Array.from({ length: random.below(3) }, () => `${random.below(99) - 50}`),
    gift: random.below(2) === 0,
  });
  const record = (id: number) => ({
    id,
    old: id % 2,
    shop: random.below(30),
    rank: random.below(1000),
    items: Array.from({ length: random.below(3) }, item),
    by_name: random.below(2) ? { [random.hex(2)]: item() } : {},
    ...(random.below(2) && { one: item() }),
    big: `${2n ** 63n + BigInt(id)}`,
  });
  const log = newTable();
  const first = schemaVersion(BODY, { partitionBy: ['old'] });
  for (let upload = 0; upload < 4; upload++)
    await first.add(log, ...Array.from({ length: 200 }, (_, at) => record(upload * 200 + at)));
  const rows = async () => (await jsonRows(log)).sort((a, b) => a.id - b.id);
  const before = await rows();

  const { shape } = schemaVersion(BODY, { partitionBy: ['shop'], sortBy: ['rank'] }).definition;
  const target = { shape, receiptsOf: (key: string) => readReceipts(log.store, key) };
  const done = await migrate(log, (await planMigration(log, (await log.latest())!, target))!, { batchBytes });
  expect(done).toMatchObject({ rows: 800, filesRemoved: 8, filesAdded: 30 });
  expect(await rows()).toEqual(before);

  const { files, schema } = (await log.latest())!;
  const buffers = new RowBuffers(schema.columns);
  for (const file of files) {
    const stored = new StoredFile(log.store, file);
    const footer = await stored.footer();
    await stored.read(footer, footer.rowGroups[0], buffers, 0);
    const ranks = Array.from({ length: footer.rowGroups[0].rows }, (_, row) => getValue(buffers.vector('rank')!, row));
    const wanted = before.filter(({ shop }) => `${shop}` === file.partitionValues.shop).map(({ rank }) => rank);
    expect(ranks).toEqual(wanted.sort((a, b) => a - b));
  }
});

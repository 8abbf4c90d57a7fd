import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderLog } from '../../lib/cli/lake';
import { bloomFilterRange, parseFooter } from '../../lib/parquet/footer';
import { mayHoldValue } from '../../lib/parquet/writer/bloom-filter';
import { shapeHash } from '../../lib/schema/evolve';
import { jsonLines, scratchFolders } from '../support/cli';
import { schemaVersion } from '../support/evolving-table';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const body = (id = 'id') => `message Part { string sku = 1; double weight = 2; }
  message Row { string ${id} = 1; repeated int64 tags = 2; Part main = 3; repeated Part parts = 4;
    map<string, string> labels = 5; bool done = 6; string zone = 7; repeated float scores = 8; }`;

async function run(...args: string[]) {
  const result = await runCommand(...args);
  expect(result).toMatchObject({ status: 0 });
  return result;
}

function newTable() {
  const folder = scratch({
    'a.proto': `syntax = "proto3"; ${body()}`,
    'renamed.proto': `syntax = "proto3"; ${body('key')}`,
  });
  const table = join(folder, 't');
  const schema = (name: string) => ['--schema', join(folder, name), '--message', 'Row'];
  const convert = (id: string, ...flags: string[]) => {
    const row = { id, tags: ['7'], main: { sku: 'm' }, parts: [{ sku: 'p' }], labels: { k: 'v' } };
    writeFileSync(join(folder, `${id}.pb`), schemaVersion(body()).encode([row]));
    return run('convert', join(folder, `${id}.pb`), ...schema('a.proto'), '--out', table, ...flags);
  };
  /** For each file, the filter of each leaf that has one. */
  const filters = async () =>
    (await (await folderLog(table)).latest())!.files.map(({ path }) => {
      const file = readFileSync(join(table, path));
      const found = parseFooter(file).rowGroups[0].chunks.flatMap((chunk) => {
        const range = bloomFilterRange(chunk);
        return range ? [[chunk.path.join('.'), file.subarray(range.start, range.start + range.size)]] : [];
      });
      return Object.fromEntries(found);
    });
  const filtered = async () => (await filters()).map((each) => Object.keys(each).join()).sort();
  return { table, schema, convert, filters, filtered };
}

test('nested and repeated fields get filters, which compaction and a delete keep, and queries read past', async () => {
  const { table, convert, filters, filtered } = newTable();
  const flags = ['id', 'tags', 'main.sku', 'parts/sku', 'labels'].flatMap((field) => ['--lookup-by', field]);
  const leaves = 'id,tags.list.element,main.sku,parts.list.element.sku,labels.key_value.key,labels.key_value.value';
  const held = async () => {
    const [{ id }] = await filters();
    return ['a', 'b', 'c', 'd'].filter((each) => mayHoldValue(id, { kind: 'string' }, each));
  };
  for (const id of ['a', 'b', 'c']) await convert(id, ...flags);
  expect(await filtered()).toEqual([leaves, leaves, leaves]);
  await run('compact', table);
  expect([await filtered(), await held()]).toEqual([[leaves], ['a', 'b', 'c']]);
  await run('delete', table, '--where', "id = 'b'", '--yes');
  expect([await filtered(), await held()]).toEqual([[leaves], ['a', 'c']]);
  const { stdout } = await run('query', table, '--select', 'id,tags', '--where', "id = 'c'");
  expect(jsonLines(stdout)).toEqual([{ id: 'c', tags: ['7'] }]);
});

test('lookupBy is added to a table in place, filled in by migrate, follows a rename, and is taken away', async () => {
  const { table, schema, convert, filtered } = newTable();
  await convert('a');
  await convert('b', '--lookup-by', 'id');
  expect(await filtered()).toEqual(['', 'id']);
  expect((await run('migrate', table, '--lookup-by', 'id', '--yes')).stderr).not.toContain('nothing to do');
  expect(new Set(await filtered())).toEqual(new Set(['id']));
  expect((await run('migrate', table, '--lookup-by', 'id', '--yes')).stderr).toContain('nothing to do');

  await run('migrate', table, ...schema('renamed.proto'), '--yes');
  expect(new Set(await filtered())).toEqual(new Set(['key']));
  await run('migrate', table, '--no-lookup-by', '--yes');
  await convert('c');
  expect(await filtered()).toContain('');
});

test.each([
  ['done', 'done is boolean, which cannot have a bloom filter. Look up by a string'],
  ['scores', 'scores is list<float>, which cannot have a bloom filter.'],
  ['parts.weight', 'parts.weight is double, which cannot have a bloom filter.'],
  ['parts', 'It holds a struct. Name a field inside it, such as parts.sku.'],
  ['main.sk', 'There is no field "sk" in main. Did you mean sku?'],
  ['labels.k', 'labels is map<string, string>, which has no fields.'],
  ['zone', 'It is a partition column'],
  ['id', 'It is there already.'],
])('lookupBy %s is refused', (entry, message) => {
  const define = () => schemaVersion(body(), { partitionBy: ['zone'], lookupBy: ['id', entry] });
  expect(define).toThrow(`lookupBy "${entry}": ${message}`);
});

test('an empty lookupBy leaves the shape as it is, and the order of the entries means nothing', () => {
  const hash = (lookupBy?: string[]) => shapeHash(schemaVersion(body(), { lookupBy }).definition.shape);
  expect(hash([])).toBe(hash());
  expect(hash(['id', 'tags'])).toBe(hash(['tags', 'id']));
  expect(hash(['id'])).not.toBe(hash());
});

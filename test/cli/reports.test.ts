import { join } from 'node:path';
import { AvroWriter } from '../../lib/formats/avro/encode';
import { jsonLines, scratchFolders } from '../support/cli';
import { runCommand } from '../support/run-command';

const scratch = scratchFolders();
const avsc = (type: unknown) => JSON.stringify({ type: 'record', name: 'R', fields: [{ name: 'v', type }] });
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** Commands on the table `t` of a new folder of files. */
function project(files: Record<string, string | Uint8Array>) {
  const folder = scratch(files);
  const at = (name: string) => join(folder, name);
  return {
    at,
    convert: (file: string, schema: string, ...flags: string[]) =>
      runCommand('convert', at(file), '--schema', at(schema), '--out', at('t'), '--threads', '1', ...flags),
    migrate: (...flags: string[]) => runCommand('migrate', at('t'), '--yes', ...flags),
    values: async () => jsonLines((await runCommand('query', at('t'), '--order-by', 'v')).stdout).map(({ v }) => v),
  };
}

/** A container file of one record, whose one field is the number 1. */
function avroFile(type: unknown) {
  const writer = new AvroWriter();
  writer.raw(Buffer.from('Obj\x01\x02'));
  for (const text of ['avro.schema', avsc(type)]) writer.sized(Buffer.from(text));
  return Buffer.concat([writer.take(), Buffer.alloc(17), hex('02 02 02'), Buffer.alloc(16)]);
}

const long = (logicalType: string) => ({ type: 'long', logicalType });
test.each([
  ['long', long('timestamp-millis'), /plain type long in the file, and was read as timestamp-millis/],
  ['int', { type: 'int', logicalType: 'date' }, /plain type int in the file, and was read as date/],
  [long('local-timestamp-millis'), long('timestamp-micros'), /no time zone, and was read as UTC/],
  [long('local-timestamp-micros'), long('local-timestamp-micros'), /no time zone, and was read as UTC/],
  [long('timestamp-millis'), long('timestamp-micros'), /^(?!.*note:)/s],
])('an Avro %j read as %j says what was assumed', async (theirs, ours, note) => {
  const { convert } = project({ 'a.avro': avroFile(theirs), 's.avsc': avsc(['null', ours]) });
  expect(await convert('a.avro', 's.avsc')).toMatchObject({ status: 0, stderr: expect.stringMatching(note) });
});

test('init says when only text stands under the line that it takes for the header', async () => {
  const { at } = project({ 'a.csv': 'Ana,Lima\nBo,Oslo\n', 'b.csv': 'name,age\nBo,3\n' });
  const init = async (file: string) => (await runCommand('init', at(file), '--config', at(`${file}.json`))).stderr;
  expect(await init('a.csv')).toMatch(/line 1 was taken for the header.*"Ana", "Lima"/);
  expect(await init('b.csv')).not.toContain('header');
});

test("a decimal's places and digits grow, and a convert with the old schema says so", async () => {
  const decimal = (precision: number, scale: number) =>
    avsc({ type: 'bytes', logicalType: 'decimal', precision, scale });
  const { at, convert, migrate, values } = project({
    'old.avsc': decimal(4, 2),
    'tight.avsc': decimal(4, 3),
    'new.avsc': decimal(30, 3),
    'a.csv': 'v\n-12.55\n0.01\n',
    'b.csv': 'v\n2.555\n',
    'c.csv': 'v\n12345678901234567890.001\n',
  });
  const csv = async (file: string, schema: string) =>
    (await convert(file, schema, '--input', 'csv', '--decimal-mark', '.')).stderr;
  await csv('a.csv', 'old.avsc');
  expect(await csv('b.csv', 'old.avsc')).toContain("Check the file's headings and cells");
  expect(await csv('b.csv', 'new.avsc')).toContain('wirelake migrate');
  expect((await migrate('--schema', at('tight.avsc'))).stderr).toContain('more than 4 digits');
  expect(await migrate('--schema', at('new.avsc'))).toMatchObject({ status: 0 });
  expect(await csv('b.csv', 'new.avsc')).not.toContain('note:');
  expect(await csv('c.csv', 'old.avsc')).toContain("written under the table's present ones");
  expect(await values()).toEqual(['-12.550', '0.010', '2.555', '12345678901234567890.001']);
});

const PROTO = `syntax = "proto3"; message Item { string v = 1; }
  message Batch { repeated Item sold = 1; repeated Item returned = 2; }`;

test('a table keeps a rows setting of one level', async () => {
  const { convert } = project({ 's.proto': PROTO, 'a.pb': hex('0a03 0a0161'), 'b.pb': hex('1203 0a0162') });
  const flags = ['--message', 'Batch', '--framing', 'single', '--rows'];
  expect(await convert('a.pb', 's.proto', ...flags, 'sold')).toMatchObject({ status: 0 });
  expect((await convert('b.pb', 's.proto', ...flags, 'returned')).stderr).toContain('The rows setting differs');
});

test('a lone record whose rows are mostly bad is rejected, and a query says why there is no table', async () => {
  const { at, convert } = project({ 's.proto': PROTO, 'a.pb': hex('0a00 0a02 0801 0a02 0802') });
  const flags = ['--message', 'Batch', '--framing', 'single', '--rows', 'sold'];
  expect(await convert('a.pb', 's.proto', ...flags)).toMatchObject({ status: 1 });
  expect((await runCommand('query', at('t'))).stderr).toMatch(/no upload to it has been committed.*wirelake status/);
});

test('two bare records are not taken for a wider schema', async () => {
  const { convert } = project({ 's.proto': PROTO, 'a.pb': hex('0a0161 0a0162') });
  const { stderr } = await convert('a.pb', 's.proto', '--message', 'Item', '--framing', 'single');
  expect(stderr).toContain('set framing to "varint"');
  expect(stderr).not.toContain('migrate');
});

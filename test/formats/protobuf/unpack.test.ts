import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, toBinary, toJson } from '@bufbuild/protobuf';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { ANY_FILES, anyEvents, anyRegistry, UNPACK_FLAGS } from '../../support/any-events';
import { jsonLines, scratchFolders } from '../../support/cli';
import { defineProto, delimited, writeFiles } from '../../support/proto';
import { runCommand } from '../../support/run-command';

const scratch = scratchFolders();
const reference = anyRegistry();
const { registry, type, pack } = reference;
const Ev = type('Ev');
const events = anyEvents(reference, 150);
const asJson = (each: any, desc = Ev) =>
  toJson(desc, create(desc, each), { registry, useProtoFieldName: true, alwaysEmitImplicit: true });
const framed = (...records: Uint8Array[]) =>
  records.reduce((out, each) => out.bytes(each), new BinaryWriter()).finish();

async function succeed(...args: string[]) {
  const result = await runCommand(...args);
  if (result.status !== 0) throw new Error(result.stderr);
  return result;
}

function lake(message = 'Ev') {
  const folder = scratch(ANY_FILES);
  const table = join(folder, 't');
  let uploads = 0;
  const convert = (bytes: Uint8Array | string, ...flags: string[]) => {
    const name = `${uploads++}.in`;
    writeFiles(folder, { [name]: bytes });
    return runCommand(
      'convert',
      join(folder, name),
      '--schema',
      folder,
      '--message',
      message,
      '--out',
      table,
      ...flags,
    );
  };
  const answer = async (...args: string[]) => (await succeed(...args)).bytes;
  return {
    folder,
    table,
    convert,
    rows: async (...flags: string[]) => jsonLines(`${await answer('query', table, '--format', 'jsonl', ...flags)}`),
    bytes: () => answer('query', table, '--format', 'protobuf'),
    sql: async (text: string) =>
      jsonLines(`${await answer('sql', text, '--table', `t=${table}`, '--format', 'jsonl')}`),
    migrate: (...flags: string[]) => succeed('migrate', table, '--yes', ...flags),
  };
}

async function expectEvents(table: ReturnType<typeof lake>) {
  expect(await table.rows()).toEqual(events.map((each) => asJson(each)));
  expect((await table.bytes()).equals(delimited(Ev, events))).toBe(true);
}

const clicks = events.filter(({ body }) => body?.typeUrl.endsWith('/shop.Click')).length;
const COUNT_CLICKS = 'SELECT count(body.Click.url) AS n, sum(octet_length(body.value)) AS packed FROM t';

describe.each([
  ['without unpack', []],
  ['with unpack', UNPACK_FLAGS],
])('%s', (_, flags) => {
  test("answers equal the reference library's", async () => {
    const table = lake();
    expect((await table.convert(delimited(Ev, events), ...flags)).status).toBe(0);
    await expectEvents(table);
  });

  test('JSON gives the same records, with their own type URLs', async () => {
    const table = lake();
    const lines = events.map((each) => JSON.stringify(asJson(each))).join('\n');
    expect((await table.convert(lines, '--input', 'jsonl', ...flags)).status).toBe(0);
    // Text is not kept for answers, so a time in a column has microseconds.
    const micros = (rows: unknown) => JSON.parse(JSON.stringify(rows).replaceAll('.000000007Z', 'Z'));
    expect(micros(await table.rows())).toEqual(micros(jsonLines(lines)));
  });
});

test('filters, select, sortBy and SQL reach unpacked fields', async () => {
  const table = lake();
  const buy = pack('shop.Buy', { sku: 'a', cents: 5n });
  const rows = [
    { id: 1, body: buy, events: [buy] },
    { id: 2, body: pack('shop.Click', { url: '/x' }) },
  ];
  const flags = ['--unpack', 'body=shop.Buy', '--unpack', 'events=shop.Buy', '--sort-by', 'body.Buy.cents'];
  expect((await table.convert(delimited(Ev, rows), ...flags)).status).toBe(0);
  expect(await table.rows('--where', 'body.Buy.cents = 5', '--select', 'body.Buy.sku')).toEqual([
    { body: { Buy: { sku: 'a' } } },
  ]);
  expect(await table.rows('--where', 'id = 1', '--select', 'body')).toEqual([{ body: (asJson(rows[0]) as any).body }]);
  expect(await table.rows('--where', 'id = 1', '--select', 'body.type_url,body.value')).toEqual([
    { body: { type_url: buy.typeUrl, value: '' } },
  ]);
  expect(await table.sql('SELECT events[1].Buy.cents AS c, octet_length(body.value) AS n FROM t ORDER BY id')).toEqual([
    { c: 5, n: 0 },
    { c: null, n: 4 },
  ]);
});

test('a payload that is malformed, or has unknown fields, is reported and loses nothing', async () => {
  const table = lake();
  const { typeUrl, value } = pack('shop.Click', { url: '/x' });
  const rows = [Uint8Array.of(10, 9, 1), Uint8Array.of(...value, 56, 1)].map((each, id) => ({
    id,
    body: { typeUrl, value: each },
  }));
  const { stderr, stdout } = await table.convert(delimited(Ev, rows), '--unpack', 'body=Click');
  expect(stderr + stdout).toContain('field number 7 of shop.Click (in body.Click)');
  expect(stderr + stdout).toContain('an Any that is not of the type it names');
  expect((await table.bytes()).equals(delimited(Ev, rows))).toBe(true);
  expect(await table.sql('SELECT body.Click.url AS url, octet_length(body.value) AS n FROM t ORDER BY id')).toEqual([
    { url: null, n: 3 },
    { url: '/x', n: 0 },
  ]);

  writeFiles(table.folder, { 'shop.proto': ANY_FILES['shop.proto'].replace('url = 1;', 'url = 1; int32 late = 7;') });
  await table.migrate('--schema', table.folder);
  expect(await table.sql('SELECT body.Click.late AS late FROM t WHERE id = 1')).toEqual([{ late: 1 }]);
});

test('an Any that comes in parts is merged first, and its value may precede its URL', async () => {
  const table = lake();
  const [buy, click] = [pack('shop.Buy', { sku: 'a', cents: 5n }), pack('shop.Click', { url: '/x' })];
  const ev = (fields: any) => toBinary(Ev, create(Ev, fields));
  const valueFirst = new BinaryWriter().tag(2, 2).fork().tag(2, 2).bytes(click.value).tag(1, 2).string(click.typeUrl);
  const twice = Buffer.concat([click, buy].map((detail) => pack('shop.Buy', { detail }).value));
  const upload = framed(
    Buffer.concat([ev({ id: 1, body: buy }), ev({ body: click })]),
    Buffer.concat([ev({ id: 2, body: { typeUrl: click.typeUrl } }), ev({ body: { value: click.value } })]),
    Buffer.concat([ev({ id: 3 }), valueFirst.join().finish()]),
    ev({ id: 4, body: { typeUrl: buy.typeUrl, value: twice } }),
  );
  await table.convert(upload, '--unpack', 'body=shop.Buy,Click', '--unpack', 'body.Buy.detail=shop.Buy,Click');
  const found = 'body.Click.url AS url, body.Buy.detail.Buy.sku AS sku, body.Buy.detail.Click.url AS inner_url';
  expect(await table.sql(`SELECT ${found}, body.Buy.cents AS cents FROM t ORDER BY id`)).toEqual([
    ...Array(3).fill({ url: '/x', sku: null, inner_url: null, cents: null }),
    { url: null, sku: 'a', inner_url: null, cents: 0 },
  ]);
});

test('with rows, an Any is unpacked in the row, in _parent, and where it is the row', async () => {
  const batches = lake('Batch');
  const batch = { header: pack('shop.Click', { url: '/h' }), evs: events };
  const flags = ['--rows', 'evs', '--unpack', '_parent.header=Click', ...UNPACK_FLAGS];
  await batches.convert(delimited(type('Batch'), [batch]), ...flags);
  await expectEvents(batches);
  expect(await batches.sql('SELECT DISTINCT _parent.header.Click.url AS url FROM t')).toEqual([{ url: '/h' }]);

  const anys = lake();
  await anys.convert(delimited(Ev, events), '--rows', 'events', '--unpack', 'events=Click,Timestamp');
  const all = events.flatMap((each) => each.events);
  expect(await anys.rows()).toEqual(all.map((each) => asJson(each, type('google.protobuf.Any'))));
  const n = all.filter(({ typeUrl }) => typeUrl.endsWith('Click')).length;
  expect(await anys.sql('SELECT count(Click.url) AS n FROM t')).toEqual([{ n }]);
});

test('a change of unpack is refused with the migration that makes it, which moves the payloads', async () => {
  const table = lake();
  const version = () => JSON.parse(readFileSync(join(table.table, '_wirelake/format.json'), 'utf8')).version;
  await table.convert(delimited(Ev, events));
  const refused = await table.convert(delimited(Ev, [{ id: 1 }]), '--unpack', 'body=Click');
  expect(refused.stderr).toMatch(/shop.Click is unpacked in body.*wirelake migrate .* --unpack '?body=Click/s);
  expect(version()).toBe(1);

  await table.migrate(...UNPACK_FLAGS);
  expect(version()).toBe(2);
  expect(await table.sql(COUNT_CLICKS)).toEqual([{ n: clicks, packed: 0 }]);
  await expectEvents(table);
  expect((await table.migrate('--schema', table.folder)).stderr).toContain('nothing to do');

  await table.migrate('--unpack', 'body=old.Buy,Click');
  await expectEvents(table);
  await table.migrate('--no-unpack');
  await expectEvents(table);
  expect((await succeed('schema', table.table)).stdout).not.toMatch(/Click|Buy/);
});

test('leaving unpack out is refused with --no-unpack', async () => {
  const table = lake();
  await table.convert(delimited(Ev, [{ id: 1 }]), '--unpack', 'body=Click');
  expect((await table.convert(delimited(Ev, [{ id: 2 }]))).stderr).toMatch(/no longer unpacked.*--no-unpack/s);
});

test('JSON names a type that the schema lacks, and a key that a payload lacks', async () => {
  const table = lake();
  const lines = [{ '@type': 'x/shop.Gone' }, ...Array(3).fill({ '@type': 'x/shop.Click', url: '/x', extra: 1 })];
  const text = lines.map((body) => JSON.stringify({ body })).join('\n');
  const { stdout, stderr } = await table.convert(text, '--input', 'jsonl', '--unpack', 'body=Click');
  expect(stdout + stderr).toContain('"@type" is "x/shop.Gone", which the schema lacks');
  expect(stdout + stderr).toContain('key "extra" (in body)');
  expect(await table.sql('SELECT count(body.Click.url) AS n, count(_raw) AS kept FROM t')).toEqual([{ n: 3, kept: 3 }]);
});

test.each([
  [
    { id: ['Click'] },
    /"id" is not a column of type google.protobuf.Any. Choose from: body, events, named, one, left.item/,
  ],
  [{ body: ['shop.Clik'] }, /no message "shop.Clik". Did you mean shop.Click/],
  [{ body: ['Buy'] }, /ambiguous. Give one of: old.Buy, shop.Buy/],
  [{ body: [] }, /must be a list of message names/],
])('refuses %j', (unpack, message) => {
  expect(() => defineProto(ANY_FILES, { message: 'Ev', unpack })).toThrow(message);
});

test('only a record that can hold an Any has its other files stored', () => {
  const sourceOf = (message: string) => defineProto(ANY_FILES, { message }).definition.shape.source;
  expect(sourceOf('Click').otherTypes).toBeUndefined();
  expect(Buffer.from(sourceOf('Ev').otherTypes as string, 'base64').length).toBeLessThan(400);
});

test("a listed type's column number, which tables store, follows from its name", () => {
  const { columns } = defineProto(ANY_FILES, { message: 'Ev', unpack: { body: ['Ping', 'Click'] } }).definition.shape;
  expect((columns[1].type as any).fields[3]).toMatchObject({ name: 'Click', id: 322487118 });
});

test('past the limit on other types, those of the same package are kept, with a note', () => {
  const files = {
    ...ANY_FILES,
    'near.proto': 'syntax = "proto3"; message Near {}',
    'far.proto': `syntax = "proto2"; package far; message Far { optional string a = 1 [default = "${'x'.repeat(1.7e6)}"]; }`,
  };
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  const { otherTypes = '' } = defineProto(files, { message: 'Ev' }).definition.shape.source;
  expect(write.mock.calls.join()).toContain('more than 2 MiB');
  write.mockRestore();
  expect(otherTypes.length).toBeLessThan(200);
  expect(Buffer.from(otherTypes, 'base64').includes('Near')).toBe(true);
});

import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { maintain } from '../../lib/maintenance/maintain';
import { folderStore } from '../../lib/storage/folder-store';
import { jsonLines, ROOT, scratchFolders } from '../support/cli';
import { defineProto, delimited } from '../support/proto';
import { runCommand } from '../support/run-command';
import { describeWithSamples, sample } from '../support/samples';
import { ingestBytes, jsonRows, newTable, quarantineOf } from '../support/tables';

const scratch = scratchFolders();
const EXAMPLE = join(ROOT, 'examples/opentelemetry');
const ROWS = 'resources.metrics.gauge.points';
const schema = (extra = '', port = 'int32') => `syntax = "proto3"; package opentelemetry.proto.metrics.v1;
  message Data { repeated Resource resources = 1; }
  message Resource { repeated Metric metrics = 1; string host = 2; ${port} port = 3; ${extra} }
  message Metric { string name = 1; oneof data { Gauge gauge = 5; Gauge sum = 7; } }
  message Gauge { repeated Point points = 1; }
  message Point { fixed64 time = 1; int64 n = 2; string note = 3; repeated Exemplar exemplars = 4; }
  message Exemplar { bytes span_id = 4; bytes trace_id = 5; }`;
const define = (config: object = {}, text = schema()) => defineProto(text, { message: 'Data', rows: ROWS, ...config });
const gauge = (name: string, ...points: object[]) => ({ name, data: { case: 'gauge', value: { points } } });
const table = () => newTable(folderStore(scratch()));
const parent = (host: string, name: string, more = {}) => ({
  resources: { host, port: 0, metrics: { name }, ...more },
});
const PICK = { select: ['n', '_parent'], orderBy: ['n'] };
const jsonl = define({ input: 'jsonl' }).definition;
const line = (points: string) => `{"resources":[{"metrics":[{"gauge":{"points":[${points}]},"name":"m"}],"host":"h"}]}`;

test('rows are partitioned and sorted by their own fields and by _parent, and what gave no row is said', async () => {
  const partitionBy = ['day(time, ns)', '_parent.resources.host'];
  const { definition, message } = define({ partitionBy, sortBy: ['_parent.resources.metrics.name'] });
  const sum = { name: 's', data: { case: 'sum', value: { points: [{ n: 9n }] } } };
  const metrics = [gauge('z', { n: 1n }, { n: 3n, time: 86_400n * 10n ** 9n }), sum, gauge('a', { n: 2n }), gauge('e')];
  const log = table();
  const bytes = delimited(message, [{ resources: [{ host: 'h', metrics }, { host: 'idle' }, {}] }, {}]);
  const receipt = await ingestBytes(log, definition, bytes, 'a.pb');
  expect(receipt.notices?.map(({ message }) => message)).toEqual([
    'nothing is stored of 1 record with no resources',
    'nothing is stored of 2 messages in resources with no metrics',
    expect.stringContaining('1 message in resources.metrics with sum in place of gauge'),
    'nothing is stored of 1 message in resources.metrics.gauge with no points',
  ]);
  expect(await jsonRows(log, { select: PICK.select, where: "time_day = '1970-01-01'" })).toEqual([
    { n: '2', _parent: parent('h', 'a') },
    { n: '1', _parent: parent('h', 'z') },
  ]);
  expect(await jsonRows(log, { select: ['n'], where: "time_day = '1970-01-02'" })).toEqual([{ n: '3' }]);
});

test('a bad element or level is quarantined inside its parents, and its neighbours are read', async () => {
  const { definition, message } = define({ framing: 'single' });
  const encode = (...metrics: object[]) =>
    Buffer.from(toBinary(message, create(message, { resources: [{ host: 'h', metrics }] } as any)));
  const bytes = encode(gauge('a', { n: 1n }, { note: 'BAD' }, { n: 2n }), gauge('CUT', {}), gauge('b', { n: 3n }));
  bytes[bytes.indexOf('BAD')] = 0xff;
  bytes[bytes.indexOf('CUT') - 1] = 100;
  const log = table();
  const receipt = await ingestBytes(log, definition, bytes, 'a.pb');
  expect((await jsonRows(log, PICK)).map(({ n }) => n)).toEqual(['1', '2', '3']);
  const bad = await quarantineOf(log, receipt);
  expect(bad.map(({ reason }) => reason).sort()).toEqual([
    expect.stringContaining('resources.metrics.gauge.points.note: the string is not UTF-8'),
    expect.stringContaining('resources.metrics: field 1 needs 100 bytes'),
  ]);
  const mended = Buffer.from(
    bad.find(({ reason }) => reason.includes('UTF-8'))!.bytes.map((b) => (b === 255 ? 66 : b)),
  );
  expect(fromBinary(message, mended)).toEqual(fromBinary(message, encode(gauge('a', { note: 'BAD' }))));
});

test('a record whose rows would repeat too much is refused at once', async () => {
  const { definition, message } = define({ framing: 'single' });
  const resources = [{ host: 'h'.repeat(2 ** 20), metrics: [gauge('a', ...Array(33_000).fill({}))] }];
  const bytes = toBinary(message, create(message, { resources } as any));
  expect(JSON.stringify(await ingestBytes(table(), definition, bytes, 'a.pb'))).toContain('32 GiB, the limit');
});

test.each(['protobuf', 'jsonl'])(
  'a later field of a level is filled in from _raw, and migrates (%s)',
  async (input) => {
    const later = define({ input }, schema('string zone = 4;'));
    const upload =
      input === 'jsonl'
        ? Buffer.from(line('{"n":1},{"n":2}').replace('"host"', '"zone":"z","host"'))
        : delimited(later.message, [
            { resources: [{ host: 'h', zone: 'z', metrics: [gauge('m', { n: 1n }, { n: 2n })] }] },
          ]);
    const folder = scratch({ 'wide.proto': schema('string zone = 4;', 'repeated int64') });
    const log = newTable(folderStore(join(folder, 't')));
    expect(await ingestBytes(log, define({ input }).definition, upload, 'a')).toMatchObject({ rawRows: 2 });
    expect((await jsonRows(log)).map(({ n }) => n)).toEqual(['1', '2']);
    const next = input === 'jsonl' ? Buffer.from('{}') : delimited(later.message, [{}]);
    await ingestBytes(log, later.definition, next, 'b');
    await maintain(log);
    const rows = (more: object) => ['1', '2'].map((n) => ({ n, _parent: parent('h', 'm', { zone: 'z', ...more }) }));
    expect(await jsonRows(log, { ...PICK, where: '_raw IS NULL' })).toEqual(rows({}));
    const wide = ['--schema', join(folder, 'wide.proto'), '--yes'];
    expect(await runCommand('migrate', join(folder, 't'), ...wide)).toMatchObject({ status: 0 });
    expect(await jsonRows(log, PICK)).toEqual(rows({ port: [] }));
  },
);

test('a table keeps its path', async () => {
  const log = table();
  await ingestBytes(log, jsonl, Buffer.from(line('{}')), 'a');
  const other = define({ input: 'jsonl', rows: 'resources.metrics.sum.points' }).definition;
  const outcome = await ingestBytes(log, other, Buffer.from('{}'), 'b').then(JSON.stringify, String);
  expect(outcome).toContain('The rows setting differs');
});

test.each([
  ['resources.metric.gauge', '"metric" is not a message field of', 'resources.metrics.'],
  ['resources.metrics.points', '"points" is not a repeated', 'resources.metrics.gauge.points, resources.metrics.sum'],
  ['resources.host', '"host" is not a repeated', 'resources.metrics.'],
])('the path %s is refused', (rows, cause, choice) => {
  expect(() => define({ rows })).toThrow(new RegExp(`${cause}.*Choose from: ${choice}`));
});

describe('JSON Lines', () => {
  test('keep long numbers and awkward text, and lose only the bad parts', async () => {
    const lines = [
      line(' { "n" : 9007199254740993, "note":"]},\\"\\\\" } , {"n":"x"}, null ,{"n":2}'),
      line('{"n":3}').slice(0, -2),
      line('{"n":4},'),
      '{"resources":[],"resources":[]}',
      '{"other":1}',
      '{"resources":null}',
      line(Array(8).fill('{}').join()),
    ];
    const log = table();
    const receipt = await ingestBytes(log, jsonl, Buffer.from(lines.join('\r\n')), 'a');
    expect(await jsonRows(log, { select: ['n', 'note'], where: 'n > 0' })).toEqual([
      { n: '9007199254740993', note: ']},"\\' },
      { n: '2', note: '' },
    ]);
    expect(await quarantineOf(log, receipt)).toHaveLength(6);
  });

  test('take OpenTelemetry ids in hex, take back what an answer prints, and refuse other lengths', async () => {
    const ids = { traceId: '00112233445566778899AABBCCDDEEFF', span_id: '0011223344556677' };
    const upload = (...each: object[]) =>
      Buffer.from(line(each.map((id) => JSON.stringify({ exemplars: [id] })).join()));
    const log = table();
    const receipt = await ingestBytes(log, jsonl, upload(ids, ids, ids, { traceId: ids.span_id }), 'a');
    expect((await quarantineOf(log, receipt))[0].reason).toMatch(/exemplars.trace_id: .* not an id of 32 hex digits/);
    const [printed] = (await jsonRows(log))[0].exemplars;
    expect(printed).toEqual({ trace_id: 'ABEiM0RVZneImaq7zN3u/w==', span_id: 'ABEiM0RVZnc=' });
    await ingestBytes(log, jsonl, upload(printed), 'b');
    expect((await jsonRows(log)).map(({ exemplars }) => exemplars)).toEqual(Array(4).fill([printed]));

    const [own, other] = [table(), define({ input: 'jsonl' }, schema().replace('opentelemetry', 'shop')).definition];
    await ingestBytes(own, other, upload(ids), 'a');
    expect((await jsonRows(own))[0].exemplars).toEqual([{ trace_id: ids.traceId, span_id: ids.span_id }]);
  });
});

describe('the OpenTelemetry example', () => {
  const sql = readFileSync(join(EXAMPLE, 'slowest.sql'), 'utf8');
  const slowest = async (folder: string) =>
    jsonLines((await runCommand('sql', sql, '--table', `spans=${folder}`)).stdout);
  const convert = (file: string, out: string) =>
    runCommand('convert', file, '--config', join(EXAMPLE, 'wirelake.json'), '--table', 'spans', '--out', out);
  const SLOWEST = [
    { service: 'mailer', name: 'send receipt', trace: '0b9e62c7f1a84d53b7c2a4e8d6f01935', ms: 1200 },
    { service: 'shop', name: 'POST /orders', trace: '7d1f3a90c45e4b28a6f0e9b1d2c38457', ms: 480 },
    { service: 'shop', name: 'charge card', trace: '7d1f3a90c45e4b28a6f0e9b1d2c38457', ms: 390 },
  ];

  test('goes from file to query', async () => {
    const out = join(scratch(), 'spans');
    expect((await convert(join(EXAMPLE, 'traces.jsonl'), out)).stderr).toContain('4 rows in 2 files');
    expect(await slowest(out)).toEqual(SLOWEST);
    expect(readFileSync(join(out, '_wirelake/format.json'), 'utf8')).toBe('{"version":2}');
  });

  test('as frozen in storage format version 2, is read and appended to', async () => {
    const out = scratch();
    cpSync(join(ROOT, 'test/fixtures/frozen/v2'), out, { recursive: true });
    expect(await slowest(out)).toEqual(SLOWEST);
    const more = readFileSync(join(EXAMPLE, 'traces.jsonl'), 'utf8').split('\n')[1];
    await convert(join(scratch({ 'more.jsonl': more }), 'more.jsonl'), out);
    expect(await slowest(out)).toEqual([SLOWEST[0], SLOWEST[0], SLOWEST[1]]);
  });
});

describeWithSamples('real OTLP logs', () => {
  test('give a row for each log record, with its resource and scope', async () => {
    const text = readFileSync(sample('otlp-logs/schema.proto'), 'utf8');
    const config = { message: 'logs.Export', framing: 'single', rows: 'origins.scopes.entries' } as const;
    const { definition, message } = defineProto(text, config);
    const bytes = readFileSync(sample('otlp-logs/logs.pb'));
    const log = table();
    await ingestBytes(log, definition, bytes, 'logs.pb');
    const expected = (fromBinary(message, bytes) as any).origins.flatMap(({ resource, scopes }: any) =>
      scopes.flatMap(({ library, entries }: any) =>
        entries.map(({ timeNs }: any) => [`${timeNs}`, library?.name, resource.attributes.map(({ key }: any) => key)]),
      ),
    );
    const rows = (await jsonRows(log, { select: ['time_ns', '_parent'] })).map(({ time_ns, _parent: { origins } }) => [
      time_ns,
      origins.scopes.library?.name,
      origins.resource.attributes.map(({ key }: any) => key),
    ]);
    expect(expected.length).toBeGreaterThan(80);
    expect(rows).toEqual(expected);
  });
});

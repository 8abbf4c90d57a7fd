import { join } from 'node:path';
import { defineTable, defineTables } from '../../lib/config/define-table';
import { loadConfig } from '../../lib/config/load-config';
import type { TableConfig } from '../../lib/config/table-config';
import { typeName } from '../../lib/schema/column';
import { LIMITS } from '../../lib/schema/limits';
import { ROOT, scratchFolders } from '../support/cli';
import { defineProto } from '../support/proto';

const scratch = scratchFolders();

const EVENT = `syntax = "proto3";
  import "google/protobuf/timestamp.proto"; import "google/protobuf/duration.proto"; import "google/type/date.proto";
  enum Kind { NONE = 0; BIG = 1; }
  message Place { string city = 1; Kind kind = 2; google.protobuf.Timestamp seen = 3; }
  message Event {
    string region = 1; google.protobuf.Timestamp at = 2; uint64 created = 3; google.type.Date born = 4;
    Place place = 5; repeated Place stops = 6; map<string, Place> named = 7; double score = 8; bytes blob = 9;
    google.protobuf.Duration took = 10; int32 At_Year = 11; Kind kind = 12; repeated string tags = 13;
  }`;

// As a descriptor set, the schema is compiled only once.
let folder: string;
beforeAll(() => {
  const { content } = defineProto(EVENT, { message: 'Event' }).definition.shape.source;
  folder = scratch({ 'event.binpb': Buffer.from(content, 'base64') });
});
const define = (config: Partial<TableConfig> | object) =>
  defineTable({ schema: 'event.binpb', message: 'Event', ...config }, folder);
const hiddenColumns = (config: Partial<TableConfig>) =>
  define(config).shape.columns.flatMap(({ name, type, hidden }) =>
    hidden ? [`${name} ${typeName(type)} ${hidden}`] : [],
  );

describe('settings', () => {
  test('defaults, in a definition that is plain JSON', () => {
    const definition = define({ partitionBy: ['day(at)'] });
    expect(definition.options).toStrictEqual({
      input: 'protobuf',
      framing: 'varint',
      compression: 'zstd',
      dictionary: 'auto',
      unknownFields: 'keep',
      badRecords: 'quarantine',
    });
    expect(JSON.parse(JSON.stringify(definition))).toEqual(definition);
  });

  test('each option is passed on', () => {
    const options = {
      input: 'protobuf',
      framing: 'grpc',
      envelope: 'confluent',
      compression: 'none',
      dictionary: false,
      unknownFields: 'drop',
      badRecords: 'reject-upload',
    };
    expect(define(options).options).toEqual(options);
  });

  test.each([
    [{ partition_by: [] }, 'There is no setting "partition_by". Did you mean partitionBy?'],
    [{ zzz: 1 }, 'Choose from: schema, importPaths,'],
    [{ compression: 'lz4' }, 'compression is "lz4", but must be one of "zstd", "snappy", "gzip", "none".'],
    [{ sortBy: 'region' }, 'sortBy is "region", but must be a list'],
    [{ sortBy: ['region', 1] }, 'sortBy[1] is 1, but must be text.'],
    [{ recursionDepth: 0 }, 'recursionDepth is 0, but must be a whole number from 1 to 32.'],
    [{ schema: undefined }, 'schema is missing, but must be the path'],
    [{ rows: 'tags' }, 'rows "tags" is not a repeated message field of Event. Choose from: stops.'],
    [{ rows: 'named' }, 'rows "named" is not a repeated message field'],
  ])('%j is refused', (config, message) => {
    expect(() => define(config)).toThrow(message);
  });

  test.each(['Calls', 'my-calls', '../calls', '', '1st', '__proto__', 'nul', 'calls\n', 'a'.repeat(129)])(
    'the table name %j is refused',
    (name) => {
      expect(() => defineTables({ [name]: { schema: 'event.binpb' } }, folder)).toThrow(
        `Table "${name}": A table name`,
      );
    },
  );

  test('an error names its table', () => {
    const good = { schema: 'event.binpb', message: 'Event' };
    expect(Object.keys(defineTables({ a: good, constructor: good }, folder))).toEqual(['a', 'constructor']);
    expect(() => defineTables({ a: good, b: { ...good, sortBy: ['regoin'] } }, folder)).toThrow(
      'Table "b": sortBy "regoin": There is no field "regoin". Did you mean region?',
    );
  });
});

describe('partitions and order', () => {
  test('added columns follow the fields, and their sources stay', () => {
    const partitionBy = [
      'region',
      'place/city',
      'year(born)',
      'MONTH( created , ms )',
      'day(at)',
      'hour(_uploaded_at)',
    ];
    const { shape } = define({ partitionBy, sortBy: ['place.seen', 'score'] });
    expect(shape.partitionBy).toEqual([
      { column: 'region', source: ['region'] },
      { column: 'place_city', source: ['place', 'city'] },
      { column: 'born_year', source: ['born'], grain: 'year' },
      { column: 'created_month', source: ['created'], grain: 'month', unit: 'ms' },
      { column: 'at_day', source: ['at'], grain: 'day' },
      { column: '_uploaded_at_hour', source: ['_uploaded_at'], grain: 'hour' },
    ]);
    expect(shape.sortBy).toEqual([['place', 'seen'], ['score']]);
    expect(shape.columns.slice(0, 13)).toEqual(define({}).shape.columns.slice(0, 13));
    expect(shape.columns[13]).toEqual({
      name: 'place_city',
      type: { kind: 'string', origin: 'string' },
      hidden: 'partition',
    });
    expect(hiddenColumns({ partitionBy })).toEqual([
      'place_city string partition',
      'born_year int32 partition',
      'created_month string partition',
      'at_day date partition',
      '_uploaded_at_hour string partition',
      '_uploaded_at timestamp system',
      '_source string system',
      '_raw binary system',
    ]);
  });

  test('_uploaded_at exists only where it is used', () => {
    expect(hiddenColumns({})).toEqual(['_source string system', '_raw binary system']);
    expect(hiddenColumns({ sortBy: ['_uploaded_at'] })[0]).toBe('_uploaded_at timestamp system');
  });

  test('an exact timestamp partitions by its seconds', () => {
    expect(define({ timestamps: 'exact', partitionBy: ['day(place.seen)'] }).shape.partitionBy).toEqual([
      { column: 'place_seen_day', source: ['place', 'seen', 'seconds'], grain: 'day', unit: 's' },
    ]);
  });

  test('with rows, a sibling field partitions through _parent', () => {
    const config = { rows: 'stops', partitionBy: ['_parent.region'] };
    expect(define(config).shape.source.rows).toBe(6);
    expect(hiddenColumns(config).slice(0, 2)).toEqual(['_parent struct system', '_parent_region string partition']);
  });

  test.each<[string, string, Partial<TableConfig>?]>([
    ['at', 'Use day(at).'],
    ['at', 'Use day(at).', { timestamps: 'exact' }],
    ['score', 'score is double. Partition by'],
    ['blob', 'blob is binary. Partition by'],
    ['place', 'such as place.city'],
    ['stops.city', 'stops is a list'],
    ['named.city', 'named is a map'],
    ['region.x', 'region is string, which has no fields'],
    ['place.citty', 'no field "citty" in place. Did you mean city?'],
    ['week(at)', 'Choose from: year, month, day, hour.'],
    ['constructor(at)', 'no time grain'],
    ['day(at', 'Write a time partition as'],
    ['day(created)', 'day(created, ms)'],
    ['day(created, min)', 'one of s, ms, us, ns'],
    ['day(at, ms)', 'Only an integer takes a unit'],
    ['hour(born)', 'Use day(born).'],
    ['day(region)', 'region is string, but day() takes'],
    ['day(took)', 'took is struct, but day() takes', { timestamps: 'exact' }],
    ['day(kind, s)', 'but day() takes', { enums: 'number' }],
    ['year(at)', 'would add the column at_year, but the schema has a field At_Year'],
  ])('partitionBy %s is refused', (entry, message, config = {}) => {
    expect(() => define({ ...config, partitionBy: [entry] })).toThrow(message);
  });

  test.each([
    [{ partitionBy: ['region', 'region'] }, 'List it once'],
    [{ sortBy: ['place.city', 'place/city'] }, 'List it once'],
    [{ sortBy: ['tags'] }, 'tags is a list'],
    [{ sortBy: ['at'], timestamps: 'exact' }, 'such as at.seconds'],
  ])('%j is refused', (config, message) => {
    expect(() => define(config)).toThrow(message);
  });
});

describe('columns that a table cannot hold', () => {
  test.each([
    [
      'message A { map<int32, B> m = 1; message B { optional bool foo = 1; optional bool FOO = 2; } }',
      'm.foo and m.FOO',
    ],
    ['message A { optional bool _Raw = 1; }', '_Raw is named like a system column'],
    ['message A { optional bool _parent = 1; }', '_parent is named like a system column'],
  ])('%s', (text, message) => {
    expect(() => defineProto(text)).toThrow(message);
  });

  test('nesting up to the limit, and no further', () => {
    const nested = 'message A { repeated A a = 1; optional bool b = 2; }';
    // Each level is a list and a struct; the last is a list of serialized messages.
    expect(defineProto(nested, { recursionDepth: 16 }).definition.shape.columns).toHaveLength(4);
    expect(() => defineProto(nested, { recursionDepth: 17 })).toThrow(`more than ${LIMITS.columnNesting} structs`);
  });

  test('too many leaves, counting map keys', () => {
    const fields = (count: number, type: string) =>
      Array.from({ length: count }, (_, i) => `${type} f${i} = ${i + 1};`).join('');
    const text = `syntax = "proto3"; message A { ${fields(100, 'B')} message B { ${fields(51, 'map<int32, bool>')} } }`;
    expect(() => defineProto(text)).toThrow(`10200 leaf columns; the limit is ${LIMITS.leafColumns}`);
  });
});

describe('wirelake.json', () => {
  const load = (text: string) => loadConfig(join(scratch({ 'wirelake.json': text }), 'wirelake.json'));

  test("the project's own compiles", () => {
    const { tables, baseDir } = loadConfig(join(ROOT, 'wirelake.json'));
    expect(defineTables(tables, baseDir).calls.shape.source.message).toBe('telco.Call');
  });

  test('a byte-order mark is ignored', () => {
    expect(load('\ufeff{"tables":{"a":{"schema":"a.proto"}}}').tables).toEqual({ a: { schema: 'a.proto' } });
  });

  test.each([
    ['{\n"tables": {},\n}', /wirelake\.json: This is not JSON: .* on line 3/],
    ['[]', /must hold an object/],
    ['{"table":{}}', /Did you mean tables\?/],
    ['{"tables":{}}', /at least one table/],
    ['{"tables":{"a":"a.proto"}}', /Table "a": The table is "a.proto", but must be an object/],
    ['{"tables":{"a":{"shema":"a.proto"}}}', /Did you mean schema\?/],
  ])('%j is refused', (text, message) => {
    expect(() => load(text)).toThrow(message);
  });

  test('a missing file is named', () => {
    expect(() => loadConfig(join(folder, 'wirelake.json'))).toThrow(
      `There is no file ${join(folder, 'wirelake.json')}`,
    );
  });
});

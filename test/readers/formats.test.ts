import { fromJson } from '@bufbuild/protobuf';
import { seeded } from '../../bench/support/random';
import type { TableConfig } from '../../lib';
import { defineTable } from '../../lib/config/define-table';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';
import { compact } from '../../lib/maintenance/compact';
import { parseFooter } from '../../lib/parquet/footer';
import { folderStore } from '../../lib/storage/folder-store';
import { scratchFolders } from '../support/cli';
import {
  AVRO_EVERYTHING,
  avroTable,
  PEOPLE,
  protoPeople,
  THRIFT_EVERYTHING,
  thriftTable,
  writtenByPython,
} from '../support/formats';
import { memoryStore } from '../support/memory-store';
import { delimited } from '../support/proto';
import { ingestBytes, jsonRows, newTable, quarantineOf, sqlResult } from '../support/tables';
import { readTable } from './read-table';

const scratch = scratchFolders();
let file: (name: string) => Buffer;
beforeAll(() => {
  file = writtenByPython(scratch());
});

async function ingest(config: TableConfig, bytes: Uint8Array, log = newTable()) {
  const receipt = await ingestBytes(log, defineTable(config, '.'), bytes);
  return { log, receipt, rows: receipt.status === 'rejected' ? [] : await jsonRows(log) };
}

const LAYOUTS = ['binary', 'compact'].flatMap((protocol) => ['none', 'u32be'].map((framing) => [protocol, framing]));

describe('Thrift, as Apache Thrift writes it', () => {
  test.each(LAYOUTS)('%s with framing %s comes back with the same values', async (protocol, framing) => {
    const { rows, receipt } = await ingest(
      { ...thriftTable('Everything', protocol, framing), sortBy: ['flag'] },
      file(`everything.${protocol}.${framing}`),
    );
    expect([receipt.status, receipt.rawRows, rows]).toEqual(['committed', 0, THRIFT_EVERYTHING]);
  });

  test.each(LAYOUTS)('%s with framing %s is named when another was set', async (protocol, framing) => {
    for (const other of LAYOUTS.filter((layout) => `${layout}` !== `${[protocol, framing]}`)) {
      const { receipt } = await ingest(thriftTable('Person', ...other), file(`people.${protocol}.${framing}`));
      expect(receipt.reasons).toEqual([expect.stringContaining(`as "thrift-${protocol}" with framing "${framing}"`)]);
    }
  });

  test('col_a;col_b returns those two, and never fetches the third', async () => {
    const ranges: any[] = [];
    const store = memoryStore();
    const log = newTable({
      ...store,
      get: (key, range) => (range && ranges.push(range) ? store.get(key, range) : store.get(key)),
    });
    await ingest(thriftTable('Columns'), file('columns.binary.none'), log);
    ranges.length = 0;
    expect(await jsonRows(log, { select: ['col_a;col_b'] })).toEqual([
      { col_a: 'a0', col_b: 'b0' },
      { col_a: 'a1', col_b: 'b1' },
    ]);
    const { files, schema } = (await log.latest())!;
    const { chunks } = parseFooter((await store.get(files[0].path))!).rowGroups[0];
    const fetched = chunks.filter(({ start, size }) =>
      ranges.some((range) => range.start < start + size && range.end > start),
    );
    expect(fetched.map(({ path }) => path[0])).toEqual(['col_a', 'col_b']);
    expect(schema.columns.slice(0, 3).map(({ id }) => id)).toEqual([10, 20, 30]);
  });

  test('ids are the identity, and unknown fields of either protocol are kept and decoded later', async () => {
    const version = (fields: string, protocol: string) => ({
      ...thriftTable('C', protocol),
      schema: `${scratch({ 'c.thrift': `struct C { ${fields} }` })}/c.thrift`,
    });
    const log = newTable();
    for (const protocol of ['binary', 'compact'])
      await ingest(version('10: string first', protocol), file(`columns.${protocol}.none`), log);
    await ingest(
      version('30: string third, 10: string renamed, 20: string second, 40: i32 added = 7', 'binary'),
      Buffer.alloc(0),
      log,
    );
    expect((await jsonRows(log))[0]).toEqual({ renamed: 'a0', added: 7 });
    await compact(log);
    const rows = [0, 1, 0, 1].map((n) => ({ renamed: `a${n}`, second: `b${n}`, third: `c${n}`, added: 7 }));
    expect(await jsonRows(log, { select: ['**', '_raw'] })).toEqual(rows);
  });

  test.each(LAYOUTS)(
    '%s with framing %s, cut short, commits the rest and gives the position',
    async (protocol, framing) => {
      const whole = file(`people.${protocol}.${framing}`);
      const { rows, receipt, log } = await ingest(thriftTable('Person', protocol, framing), whole.subarray(0, -3));
      const [{ offset, bytes, reason }] = await quarantineOf(log, receipt);
      expect([rows, bytes, reason]).toEqual([
        PEOPLE.slice(0, 2),
        whole.subarray(offset, -3),
        expect.stringContaining('cut short'),
      ]);
    },
  );
});

describe('Avro, as fastavro writes it', () => {
  test.each(['null', 'deflate', 'snappy', 'zstandard'])(
    'with codec %s comes back with the same values',
    async (codec) => {
      expect(
        (
          await ingest(
            { ...avroTable('everything'), partitionBy: ['year(millis)', 'kind'] },
            file(`everything.${codec}`),
          )
        ).rows,
      ).toEqual(AVRO_EVERYTHING);
    },
  );

  test('is resolved by aliases, defaults and promotions, and from one unit of time to another', async () => {
    const { rows } = await ingest(avroTable('everything'), file('everything.older'));
    expect(rows).toEqual([{ ...AVRO_EVERYTHING[0], text: 'was', kind: 'OTHER', real: 7, region: 'nowhere' }]);
    expect((await ingest(avroTable('everything'), file('everything.other-unit'))).rows).toEqual([
      { ...rows[0], kind: AVRO_EVERYTHING[0].kind },
    ]);
    expect((await ingest(avroTable('everything'), file('people.avro'))).receipt.reasons[0]).toMatch(
      /offset 4, does not resolve/,
    );
  });

  test('with a field that the table lacks is rejected if unknownFields says so', async () => {
    const strict = { ...avroTable('everything'), unknownFields: 'reject' } as const;
    expect((await ingest(strict, file('everything.older'))).receipt.reasons[0]).toContain('has the field dropped,');
    expect((await ingest(strict, file('everything.null'))).rows).toHaveLength(2);
  });

  test('decimals are exact in filters and to another reader', async () => {
    const folder = scratch();
    const { log } = await ingest(avroTable('everything'), file('everything.null'), newTable(folderStore(folder)));
    expect(
      await jsonRows(log, { select: ['flag'], where: `cents = -0.05 AND price < '-1234567890123456789012345.66'` }),
    ).toHaveLength(2);
    expect(readTable('deltalake-sql', folder, 'select price, cents from t where cents < 0')[0]).toEqual({
      price: AVRO_EVERYTHING[0].price,
      cents: '-0.05',
    });
  });

  test.each(['null', 'deflate', 'snappy', 'zstandard'])(
    'with codec %s, a cut or damaged block is quarantined with its position',
    async (codec) => {
      const whole = file(`everything.${codec}`);
      const second = whole.subarray(0, -1).lastIndexOf(whole.subarray(-16)) + 16;
      for (const damaged of [whole.subarray(0, -20), Buffer.from(whole).fill(0xff, second + 4, whole.length - 16)]) {
        const { rows, receipt, log } = await ingest(avroTable('everything'), damaged);
        expect([rows, await quarantineOf(log, receipt)]).toMatchObject([
          [AVRO_EVERYTHING[0]],
          [{ offset: second, bytes: damaged.subarray(second) }],
        ]);
      }
      expect((await ingest(avroTable('everything'), whole.subarray(0, 300))).receipt.reasons[0]).toMatch(
        /header is cut short or damaged at offset \d+/,
      );
    },
  );
});

test.each([
  ['everything.binary.none', thriftTable('Everything')],
  ['everything.compact.none', thriftTable('Everything', 'compact')],
  ['everything.null', avroTable('everything')],
])('damage anywhere in %s gives a receipt and a readable table, never a crash', async (name, config) => {
  const random = seeded(3);
  const definition = defineTable(config, '.');
  const log = newTable();
  let rows = 0;
  for (let run = 0; run < 120; run++) {
    const bytes = Buffer.from(file(name));
    for (let edits = 1 + random.below(3); edits > 0; edits--)
      bytes[bytes.length - 1 - random.below(Math.min(bytes.length, 400))] = random.below(256);
    rows += (await ingestBytes(log, definition, bytes)).rows;
  }
  expect(await jsonRows(log)).toHaveLength(rows);
});

test('people with phones answer the same queries alike in all three schema languages', async () => {
  const { record } = openDescriptors(defineTable(protoPeople, '.').shape.source);
  const uploads = [
    [
      protoPeople,
      delimited(
        record,
        PEOPLE.map((person) => fromJson(record, person)),
      ),
    ],
    [thriftTable('Person', 'compact'), file('people.compact.none')],
    [avroTable('person'), file('people.avro')],
  ] as const;
  for (const [config, bytes] of uploads) {
    const { log, rows } = await ingest(config, bytes);
    expect(rows).toEqual(PEOPLE);
    expect(await jsonRows(log, { where: `name = 'Felix'`, exclude: ['phone.type'] })).toEqual([
      { name: 'Felix', id: 2, phone: [{ number: '555-0101' }, { number: '555-0102' }] },
    ]);
    expect(await jsonRows(log, { select: ['name'], where: `phone.type IN ('HOME', 'WORK')`, orderBy: ['id'] })).toEqual(
      [{ name: 'Zoë' }, { name: 'Felix' }],
    );
    expect(
      (
        await sqlResult(
          { people: log },
          { sql: 'SELECT count(*) AS n, min(p.type) AS first FROM people, unnest(phone) t(p)' },
        )
      ).rows,
    ).toEqual([{ n: 3, first: 'HOME' }]);
  }
});

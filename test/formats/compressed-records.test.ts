import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { defineTable } from '../../lib/config/define-table';
import { decompress } from '../../lib/formats/compression/decompress';
import { openFormat } from '../../lib/formats/open-format';
import { LIMITS } from '../../lib/schema/limits';
import { FRAMINGS, type Framing } from '../../lib/schema/table-schema';
import { chunked, collectRuns, frame } from '../support/framing';
import { defineProto, writeFiles } from '../support/proto';

const base64 = (text: string) => Buffer.from(text, 'base64');
const RECORD = Buffer.from(`\x08\x01\x12\x14${'a'.repeat(20)}`);
/** `RECORD` through each command. */
const PACKED = {
  gzip: gzipSync(RECORD),
  bzip2: base64('QlpoOTFBWSZTWb3cnJ4AAADhACBAVAAgACAAIYAMAT0rO4u5IpwoSF7uTk8A'),
  xz: base64('/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4AAXAAtdAAQARTcFPygnyAAAAADUuvMLh94HdgABJxgYny/pH7bzfQEAAAAABFla'),
  lz4: base64('BCJNGGRApw4AAABaCAESFGEBAFBhYWFhYQAAAAARMhHe'),
};
/** 70 million zeros. */
const BOMB = base64(
  'QlpoOTFBWSZTWQ4J4t8BX45AAMAAAAggADCATUZCoCWpCoCXMUFZJlNZxS9ikQC4mEAEwAAAIAAIIAAwzAUppgohU2IUQqeLuSKcKEhsnlOXgA==',
);

function reader({ shape, options }: ReturnType<typeof defineTable>) {
  return (bytes: Buffer, framing: Framing) =>
    collectRuns(
      openFormat(shape.source).records(decompress(chunked(bytes), framing), { ...options, framing }, shape.columns),
    );
}
const read = reader(defineProto('syntax = "proto3"; message M { int32 id = 1; string text = 2; }').definition);

test.each(Object.entries(PACKED))('%s that is cut is never taken for whole', async (_, packed) => {
  for (let length = 1; length < packed.length; length += 5) {
    const found = await read(Buffer.concat([packed, packed.subarray(0, length)]), 'single').catch((error) => error);
    expect(found.message ?? found.bad[0]?.reason).toMatch(/cut short|damaged/);
  }
});

test('each record may have its own codec, or none', async () => {
  const records = [...Object.values(PACKED), RECORD];
  expect(await read(frame('u32be', records), 'u32be')).toMatchObject({ records: records.map(() => RECORD), bad: [] });
});

test.each(['varint', 'base64-lines'] as const)(
  '%s records that expand come in order, over many runs',
  async (framing) => {
    const records = Array.from({ length: 30 }, (_, n) =>
      Buffer.concat([Buffer.of(8, n, 0x12, 0x80, 0x80, 8), Buffer.alloc(128 * 1024, 'a')]),
    );
    const found = await read(
      frame(
        framing,
        records.map((record) => gzipSync(record)),
      ),
      framing,
    );
    expect(found.records.map((record, n) => record.equals(records[n]))).toEqual(records.map(() => true));
  },
);

test('the first record that expands past the limit rejects the upload', async () => {
  const bytes = frame('varint', [RECORD, ...Array(1000).fill(BOMB)]);
  await expect(read(bytes, 'varint')).rejects.toThrow(`offset 25 holds more than ${LIMITS.recordBytes} bytes`);
});

describe('Thrift', () => {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-framing-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  writeFiles(folder, { 's.thrift': 'struct S { 1: i32 id, 2: string text }' });
  const readThrift = reader(defineTable({ schema: 's.thrift', input: 'thrift-binary' }, folder));
  const struct = (n: number) => Buffer.from([8, 0, 1, 0, 0, 0, n, 11, 0, 2, 0, 0, 0, 2, 104, 105, 0]);
  const structs = Array.from({ length: 20 }, (_, n) => struct(n));
  const several = FRAMINGS.filter((framing) => framing !== 'single');

  test.each([...several, 'none' as const])('%s is read, and named under every other framing', async (actual) => {
    const bytes = actual === 'none' ? Buffer.concat(structs) : frame(actual, structs);
    expect(await readThrift(bytes, actual)).toMatchObject({ records: structs, bad: [] });
    for (const framing of [...FRAMINGS, 'none' as const].filter((other) => other !== actual)) {
      await expect(readThrift(bytes, framing)).rejects.toThrow(`with framing "${actual}": set those`);
    }
  });

  test('records may be raw Snappy', async () => {
    const packed = structs.map((record) => Buffer.concat([Buffer.of(record.length, 4 * (record.length - 1)), record]));
    expect(await readThrift(frame('u16be', packed), 'u16be')).toMatchObject({ records: structs, bad: [] });
  });
});

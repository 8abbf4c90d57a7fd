import { LIMITS } from '../../../lib/schema/limits';
import { confluent, frame } from '../../support/framing';
import { defineProto } from '../../support/proto';
import { ingestBytes, jsonRows, newTable, quarantineOf } from '../../support/tables';

const BANK = `syntax = "proto3";
  message Deposit { int32 n = 1; }
  message Note { string text = 1; }
  message Outer { map<string, int32> tags = 1; enum E { A = 0; } message Skip {} message Inner { int32 n = 1; } }`;
const table = (message: string) => defineProto(BANK, { message, envelope: 'confluent', framing: 'u32be' }).definition;
const [deposits, inners] = [table('Deposit'), table('Outer.Inner')];
const numbered = (n: number, indexes: number[]) => confluent(Uint8Array.of(8, n), indexes);
const note = confluent(Buffer.from('\n\x02hi'), [1]);

async function ingest(definition: typeof deposits, records: Uint8Array[]) {
  const log = newTable();
  const receipt = await ingestBytes(log, definition, frame('u32be', records));
  const rows = receipt.status === 'rejected' || receipt.rows > 1000 ? [] : await jsonRows(log);
  return { log, receipt, numbers: rows.map(({ n }) => n) };
}

test('another message is quarantined with its header, wherever it stands', async () => {
  const other = numbered(2, [1]);
  const { log, receipt, numbers } = await ingest(deposits, [other, numbered(1, []), other, numbered(3, [0])]);
  expect([receipt.status, numbers]).toEqual(['partial', [1, 3]]);
  expect(receipt.reasons[0]).toMatch(/names message \[1\] \(Note\), and the table's Deposit is \[0\] in schema.proto/);
  expect((await quarantineOf(log, receipt)).map(({ bytes }) => bytes)).toEqual([other, other]);
});

test('a nested message is found by its place, with or without the entry types of maps', async () => {
  const places = [[2, 2], [2], [], [2, 1], [2, 2, 0], [70], [2, 2]];
  const { numbers } = await ingest(
    inners,
    places.map((indexes, at) => numbered(at + 1, indexes)),
  );
  expect(numbers).toEqual([1, 7]);
  const onlyNested = defineProto(
    'syntax = "proto3"; message A { map<int32, int32> m = 1; message B { int32 n = 1; } }',
    {
      message: 'A.B',
      envelope: 'confluent',
      framing: 'u32be',
    },
  );
  const mixed = [numbered(1, [0, 0]), numbered(2, [0, 1]), numbered(3, [])];
  expect((await ingest(onlyNested.definition, mixed)).numbers).toEqual([1, 2]);
});

test("the table's message may be the rare one, and come long after records that do not fit it", async () => {
  const { receipt, numbers } = await ingest(deposits, [...Array(20_000).fill(note), numbered(5, [])]);
  expect([receipt.status, receipt.quarantined, numbers]).toEqual(['partial', 20_000, [5]]);
});

test('headers that all agree are read whatever they name, with a notice', async () => {
  const { receipt, numbers } = await ingest(deposits, [numbered(1, [1]), numbered(2, [1])]);
  expect([receipt.status, numbers]).toEqual(['committed', [1, 2]]);
  expect(receipt.notices).toEqual([{ kind: 'confluent-message', message: expect.stringContaining('[1] (Note)') }]);
});

test('so are more of them than the quarantine holds, unless another header follows', async () => {
  const many = Array(LIMITS.quarantinedRecords + 20_000).fill(numbered(1, [1]));
  expect((await ingest(deposits, many)).receipt).toMatchObject({ status: 'committed', rows: many.length });
  const { receipt } = await ingest(deposits, [...many, numbered(2, [])]);
  expect([receipt.status, receipt.reasons[0]]).toEqual(['rejected', expect.stringContaining('files of its own')]);
});

test.each([
  ['only records that do not fit', Array(40).fill(note)],
  ["none of the table's message", [numbered(1, [1]), numbered(2, [2])]],
])('an upload with %s is rejected', async (_name, records) => {
  expect((await ingest(deposits, records)).receipt.status).toBe('rejected');
});

test('several schema ids are read, and said', async () => {
  const newer = numbered(2, []);
  newer[4]++;
  const { receipt, numbers } = await ingest(deposits, [numbered(1, []), newer]);
  expect([numbers, receipt.notices![0].kind]).toEqual([[1, 2], 'confluent-schemas']);
});

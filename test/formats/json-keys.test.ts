import { repeatedKey } from '../../lib/formats/jsonl/repeated-keys';
import { defineProto } from '../support/proto';
import { ingestBytes, newTable } from '../support/tables';

const { definition } = defineProto(
  'syntax = "proto3"; message M { int32 user_id = 1; string name = 2; map<string, int32> by = 3; }',
  { input: 'jsonl' },
);
const ingest = (text: string) => ingestBytes(newTable(), definition, Buffer.from(text));

test.each([
  ['{"a":1,"a":2}', 'a'],
  ['{"a" : 1, "\\u0061" : 2}', 'a'],
  ['{"a":[{"b":1},{"c":{},"b":1,"c":2}]}', 'c'],
  ['{"a":{"a":1},"b":[{"a":1},{"a":2}]}', undefined],
  ['{"a":"}\\"a\\": {","b":"a"," :":1}', undefined],
])('the repeated key of %s is %s', (text, key) => {
  expect(repeatedKey(text, JSON.parse(text))).toBe(key);
});

test('a key that comes twice is named', async () => {
  const { notices } = await ingest('{"name":"a","name":"b"}');
  expect(notices).toContainEqual({ kind: 'repeated-key', message: expect.stringContaining('"name" comes twice') });
});

test('a record with such a key is kept whole, wherever it stands', async () => {
  const text = `${'{"name":"a"}\n'.repeat(300)}{"name":"a","name":"b"}\n{"by":{"k":1,"k":2}}`;
  const { rawRows, notices } = await ingest(text);
  expect(rawRows).toBe(2);
  expect(notices).toMatchObject([{ records: 2, message: expect.stringContaining('key that comes twice') }]);
});

test('keys that differ from a field only in case get a hint', async () => {
  expect((await ingest('{"UserID":1,"Name":"a"}')).reasons[0]).toContain('"UserID" is not "user_id", "Name" is not');
  const { notices } = await ingest('{"userId":1,"Name":"a"}');
  expect(notices).toContainEqual({ kind: 'key-case', message: expect.stringContaining('case: "Name" is not "name";') });
});

import { join } from 'node:path';
import { create, toBinary } from '@bufbuild/protobuf';
import { FieldDescriptorProto_Type, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { jsonLines, scratchFolders } from '../../support/cli';
import { runCommand } from '../../support/run-command';

const folderWith = scratchFolders();

const text = (name: string, number: number, more = {}) => ({
  name,
  number,
  type: FieldDescriptorProto_Type.STRING,
  ...more,
});

/** As Python's `DESCRIPTOR.CopyToProto` gives it: only a custom JSON name is stated. */
const schema = toBinary(
  FileDescriptorSetSchema,
  create(FileDescriptorSetSchema, {
    file: [
      {
        name: 'call.proto',
        syntax: 'proto3',
        messageType: [
          { name: 'Call', field: [text('id', 1), text('cell_name', 2), text('to_number', 3, { jsonName: 'to' })] },
          { name: 'Blob', field: [{ name: 'data', number: 9, type: FieldDescriptorProto_Type.BYTES }] },
          { name: 'Count', field: [{ name: 'n', number: 9, type: FieldDescriptorProto_Type.INT32 }] },
          { name: 'Note', field: [text('note', 9)] },
        ],
      },
    ],
  }),
);

function tableFor(upload: string | Buffer) {
  const folder = folderWith({ 'call.binpb': schema, upload });
  const out = join(folder, 'calls');
  const settings = ['--schema', join(folder, 'call.binpb'), '--message', 'Call', '--out', out];
  return { out, convert: (...flags: string[]) => runCommand('convert', join(folder, 'upload'), ...settings, ...flags) };
}

const framed = (...records: number[][]) => Buffer.from(records.flatMap((record) => [record.length, ...record]));

test.each([
  ['jsonl', '{"id":"a","cellName":"b","to":"c"}\n'],
  ['csv', 'id,cellName,toNumber\na,b,c\n'],
])('%s is refused with the input that reads it, under a descriptor set without JSON names', async (input, upload) => {
  const { out, convert } = tableFor(upload);
  expect(await convert()).toMatchObject({ status: 1, stderr: expect.stringContaining(`set input to "${input}"`) });
  expect((await convert('--input', input)).status).toBe(0);
  expect(jsonLines((await runCommand('query', out)).stdout)).toEqual([{ id: 'a', cell_name: 'b', to_number: 'c' }]);
});

test('a message is not suggested because its bytes, or a wider writer, would take anything', async () => {
  const { stderr } = await tableFor(framed([0x4a, 2, 97, 98])).convert();
  expect(stderr).toContain('Its records fit Note: set message');
});

test('a topic of several messages is refused with the envelope that reads it', async () => {
  const call = [0, 0, 0, 0, 1, 0, 0x0a, 1, 97];
  const count = [0, 0, 0, 0, 1, 2, 4, 0x48, 1];
  const { convert } = tableFor(framed(call, count, count, call, count));
  expect((await convert()).stderr).toContain('set envelope to "confluent"');
  expect((await convert('--envelope', 'confluent')).status).toBe(3);
});

import { type DescMessage, fromBinary, fromJsonString, toBinary, toJsonString } from '@bufbuild/protobuf';
import { seeded } from '../../../bench/support/random';
import { RunBuilder } from '../../../lib/formats/framing/run-builder';
import { openFormat } from '../../../lib/formats/open-format';
import { protobufColumns } from '../../../lib/formats/protobuf/columns';
import { type Descriptors, type Field, openDescriptors } from '../../../lib/formats/protobuf/descriptors';
import { findRowsPath } from '../../../lib/formats/protobuf/rows/find-path';
import { jsonSplitter } from '../../../lib/formats/protobuf/rows/split-json';
import { splitRuns } from '../../../lib/formats/protobuf/rows/split-runs';
import { wireSplitter } from '../../../lib/formats/protobuf/rows/split-wire';
import { protobufRereader } from '../../../lib/maintenance/retype/protobuf/reread-protobuf';
import type { Value } from '../../../lib/schema/column';
import { DECODED } from '../../../lib/schema/format';
import { getValue } from '../../../lib/schema/get-value';
import { RowBuffers } from '../../../lib/schema/row-buffers';
import { randomRecord } from '../../fuzz/random-record';
import { randomTables } from '../../fuzz/random-schema';
import { collectRuns } from '../../support/framing';
import { referenceValue } from '../../support/reference';

async function* runOf(record: Uint8Array) {
  const run = new RunBuilder();
  run.addCopy(Buffer.from(record), 0);
  yield run;
}

function pathsFrom(descriptors: Descriptors, message: DescMessage, levels: number): Field[][] {
  if (levels === 0) return [];
  return [...descriptors.fieldsOf(message).values()].flatMap((field) => {
    if (!field.message || field.fieldKind === 'map' || field.message.typeName.startsWith('google.')) return [];
    return [[field], ...pathsFrom(descriptors, field.message, levels - 1).map((rest) => [field, ...rest])];
  });
}

/** What the reference decoder read, as one record for each row, beside that row. */
function expand(value: any, [field, ...rest]: Field[]): { record: unknown; row: unknown }[] {
  if (!field) return [{ record: value, row: value }];
  const children = [value[field.number] ?? []].flat().flatMap((child) => expand(child, rest));
  return children.map(({ record, row }) => ({
    record: { ...value, [field.number]: field.fieldKind === 'list' ? [record] : record },
    row,
  }));
}

test('the rows of any path in a generated schema are those of the reference decoder', async () => {
  const tally = { rows: 0, deep: 0, oneof: 0, singular: 0, group: 0, json: 0 };
  for (const { seed, definition, descriptors } of randomTables(Array.from({ length: 45 }, (_, seed) => seed))) {
    const random = seeded(seed);
    const { registry, record: type } = descriptors;
    const paths = pathsFrom(descriptors, type, 3).filter((path) => path.some((field) => field.fieldKind === 'list'));
    for (const path of new Set(paths.length ? Array.from({ length: 3 }, () => random.pick(paths)) : [])) {
      const rows = findRowsPath(descriptors, path.map(({ name }) => name).join('.'));
      const source = { ...definition.shape.source, rows };
      const columns = protobufColumns(source, { enums: 'name', timestamps: 'exact', recursionDepth: 1 });
      const shape = { ...definition.shape, source, columns, history: [], maxColumnId: 0 };
      const opened = openDescriptors(source);
      const format = openFormat(source);
      const buffers = new RowBuffers(columns);
      buffers.root.reserve(1);
      const [decode, decodeJson] = ['protobuf', 'jsonl'].map((input) => format.decoder(buffers, input));
      const [encode, rereader] = [format.messageWriter!(columns), protobufRereader(shape, shape, buffers)];
      const read = (bytes: Uint8Array, desc = type) => referenceValue(registry, desc, bytes, false);
      const split = async (bytes: Uint8Array, input: string) => {
        const splitter = input === 'jsonl' ? jsonSplitter(opened) : wireSplitter(opened);
        const { records, bad } = await collectRuns(splitRuns(opened.rowsPath, splitter, runOf(bytes)));
        expect(bad).toEqual([]);
        return records;
      };

      for (let run = 0; run < 4; run++) {
        const irregular = run % 2 === 0;
        const bytes = randomRecord(descriptors, random, { irregular, surplus: false });
        const expected = expand(read(bytes), path);
        const records = await split(bytes, 'protobuf');
        expect(records.map((record) => read(record))).toEqual(expected.map(({ record }) => record));
        records.forEach((record, index) => {
          if (decode(record, 0, record.length, 0) & DECODED.inexact) return;
          const values = getValue(buffers.root, 0) as Value[];
          for (const raw of [null, record]) {
            expect(read(encode(values, raw), path.at(-1)!.message)).toEqual(expected[index].row);
          }
          // The row and its `_parent` give the record back, as a migration needs.
          expect(read(rereader.record!(0))).toEqual(expected[index].record);
          tally.rows++;
          tally.deep += Number(path.length === 3);
          tally.oneof += Number(path.some(({ oneof }) => oneof));
          tally.singular += Number(path.some(({ fieldKind }) => fieldKind === 'message'));
          tally.group += Number(path.some((field: any) => field.delimitedEncoding));
        });

        let line: string;
        let meant: typeof expected;
        try {
          line = toJsonString(type, fromBinary(type, bytes), { registry, useProtoFieldName: run % 4 === 1 });
          meant = expand(read(toBinary(type, fromJsonString(type, line, { registry }))), path);
        } catch {
          continue; // Some values have no JSON form.
        }
        const lines = await split(Buffer.from(line), 'jsonl');
        expect(lines).toHaveLength(expected.length);
        lines.forEach((text, index) => {
          if (decodeJson(text, 0, text.length, 0) & DECODED.inexact) return;
          expect(read(rereader.record!(0))).toEqual(meant[index].record);
          tally.json++;
        });
      }
    }
  }
  expect(Math.min(...Object.values(tally))).toBeGreaterThan(5);
});

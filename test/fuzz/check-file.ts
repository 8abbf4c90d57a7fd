import assert from 'node:assert/strict';
import type { Random } from '../../bench/support/random';
import { FileWriter } from '../../lib/convert/file-writer';
import { RecordEncoder } from '../../lib/convert/record-encoder';
import { openFormat } from '../../lib/formats/open-format';
import { openFile } from '../../lib/maintenance/stored-file';
import { loadCodecs } from '../../lib/parquet/codecs';
import type { Value } from '../../lib/schema/column';
import { evolve } from '../../lib/schema/evolve';
import { DECODED } from '../../lib/schema/format';
import { RowBuffers } from '../../lib/schema/row-buffers';
import type { TableDefinition, TableSchema } from '../../lib/schema/table-schema';
import type { ObjectStore } from '../../lib/storage/object-store';
import { memoryStore } from '../support/memory-store';
import { valueAt } from '../support/vector-values';
import type { Decoded } from './check-row';

interface Checked {
  readonly bytes: Uint8Array;
  /** What the reference decoder has agreed with. Undefined for a bad record. */
  readonly decoded?: Decoded;
}

const SOURCE = 'fuzz.pb';
const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');

/** Converts records as an upload does, in batches of any size, and reads the file with parquet-wasm. */
export async function checkFile({ shape, options }: TableDefinition, records: readonly Checked[], random: Random) {
  await loadCodecs();
  const [schema, store, partition] = [evolve(undefined, shape), memoryStore(), {}];
  const encoder = new RecordEncoder(openFormat(schema.source), schema, options);
  const writer = new FileWriter(store, schema);
  for (let from = 0; from < records.length; ) {
    const batch = records.slice(from, from + 1 + random.below(random.pick([4, 100, records.length])));
    const { groups, bad } = encoder.encode({ ...sideBySide(batch), source: SOURCE, uploadedAt: 0 });
    const refused = new Set(bad.map(({ index }) => index));
    for (const [index, { bytes, decoded }] of batch.entries()) {
      if (refused.has(index) === Boolean(decoded)) assert.fail(`${hex(bytes)} is bad on only one of the two paths`);
    }
    for (const group of groups) await writer.add(partition, group);
    from += batch.length;
  }

  const rows = await readRows(store, schema, writer);
  const good = records.filter(({ decoded }) => decoded);
  assert.equal(rows.length, good.length);
  for (const [index, { bytes, decoded }] of good.entries()) {
    const { values, flags, cutDigits } = decoded!;
    const raw = flags === DECODED.cutNanoseconds ? cutDigits : Uint8Array.from(bytes);
    try {
      assert.deepEqual(rows[index], [...values, SOURCE, flags === 0 ? null : raw]);
    } catch (cause) {
      throw new Error(`Row ${index} of the file, from ${hex(bytes)}: ${(cause as Error).message}`);
    }
  }
}

/** With nothing between them, so that reading past a record's end finds the next one. */
function sideBySide(records: readonly Checked[]) {
  const [starts, ends] = [new Uint32Array(records.length), new Uint32Array(records.length)];
  for (const [index, { bytes }] of records.entries()) {
    starts[index] = ends[index - 1] ?? 0;
    ends[index] = starts[index] + bytes.length;
  }
  return { bytes: Buffer.concat(records.map(({ bytes }) => bytes)), starts, ends };
}

async function readRows(store: ObjectStore, schema: TableSchema, writer: FileWriter) {
  const rows: Value[] = [];
  const buffers = new RowBuffers(schema.columns);
  for (const file of await writer.finish()) {
    const stored = await openFile(store, file);
    const footer = await stored.footer();
    for (const group of footer.rowGroups) {
      await stored.read(footer, group, buffers, 0);
      for (let row = 0; row < group.rows; row++) rows.push(valueAt(buffers.root, row));
    }
  }
  return rows;
}

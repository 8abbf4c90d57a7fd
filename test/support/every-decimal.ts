import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { streams } from 'avsc';
import { seeded } from '../../bench/support/random';
import { defineTable } from '../../lib/config/define-table';
import { folderStore } from '../../lib/storage/folder-store';
import { ingestBytes, newTable } from './tables';

/* What protobuf lacks: negative decimals, and those that files hold in 4, 8 and 16 bytes, in every encoding. */

const random = seeded(4);

const FIELDS = [9, 18, 38].flatMap((precision) => {
  const most = 10n ** BigInt(precision) - 1n;
  const patterns = {
    few: () => random.pick([-most, -1n, 128n, most]),
    close: (id: number) => BigInt(3 * id - 500),
    far: () => (BigInt(`0x${random.hex(40)}`) % (2n * most)) - most,
  };
  return Object.entries(patterns).map(([pattern, make]) => ({
    name: `digits${precision}_${pattern}`,
    precision,
    make,
  }));
});

export const DECIMAL_ROWS: Record<string, any>[] = Array.from({ length: 400 }, (_, id) => ({
  id,
  ...Object.fromEntries(FIELDS.map(({ name, make }) => [name, `${make(id)}`])),
}));

/** For each field, a value as SQL, and the ids of the rows that hold it. */
export const DECIMAL_CASES = FIELDS.map(({ name, precision }) => {
  const value = DECIMAL_ROWS.find((row) => row[name].startsWith('-'))![name];
  const ids = DECIMAL_ROWS.filter((row) => row[name] === value).map(({ id }) => id);
  return { name, literal: `cast('${value}' as decimal(${precision}, 0))`, ids };
});

/** Writes `DECIMAL_ROWS` as one file, from Avro, with a bloom filter on each decimal. */
export async function writeEveryDecimal(folder: string) {
  const decimals = FIELDS.map(({ name, precision }) => ({
    name,
    type: { type: 'bytes', logicalType: 'decimal', precision },
  }));
  const schema: any = { type: 'record', name: 'Row', fields: [{ name: 'id', type: 'int' }, ...decimals] };
  const scratch = mkdtempSync(join(tmpdir(), 'wirelake-avro-'));
  writeFileSync(join(scratch, 'row.avsc'), JSON.stringify(schema));
  const definition = defineTable({ schema: 'row.avsc', lookupBy: FIELDS.map(({ name }) => name) }, scratch);
  rmSync(scratch, { recursive: true });

  const bytesOf = (digits: string) =>
    Buffer.from(BigInt.asUintN(128, BigInt(digits)).toString(16).padStart(32, '0'), 'hex');
  const records = DECIMAL_ROWS.map((row) => ({
    id: row.id,
    ...Object.fromEntries(FIELDS.map(({ name }) => [name, bytesOf(row[name])])),
  }));
  const container = Readable.from(records).pipe(new streams.BlockEncoder(schema));
  await ingestBytes(newTable(folderStore(folder)), definition, await buffer(container), 'rows.avro');
}

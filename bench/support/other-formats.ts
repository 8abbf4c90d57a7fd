import { createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { streams, Type } from 'avsc';
import { connect } from '../tpc/data';
import { orders } from './orders';
import { seeded } from './random';
import { SCHEMAS } from './workload';

/* The flat workload's records in the other input formats. */

const AVRO = JSON.parse(readFileSync(join(SCHEMAS, 'flat.avsc'), 'utf8'));
const FIELDS: { name: string; type: string | { symbols: string[] } }[] = AVRO.fields;
const STATUSES = FIELDS.flatMap(({ type }) => (typeof type === 'string' ? [] : type.symbols));

type Row = Record<string, string | number | boolean>;

function* rows(count: number): Generator<Row> {
  const random = seeded(1);
  for (let index = 0; index < count; index++) {
    const values = Object.values(orders.record(random, index));
    const row = Object.fromEntries(
      FIELDS.map(({ name }, at) => [name, typeof values[at] === 'bigint' ? Number(values[at]) : values[at]]),
    );
    yield { ...row, status: STATUSES[row.status] };
  }
}

/** Thrift's compact protocol, whose integers, doubles and strings are written as protobuf's are. */
function thriftCompact(row: Row): Uint8Array {
  const out = new BinaryWriter();
  // Each field's id is one more than the last.
  const field = (type: number): BinaryWriter => out.uint32(0x10 | type);
  for (const { name, type } of FIELDS) {
    const value = row[name];
    if (typeof type !== 'string') field(5).sint32(STATUSES.indexOf(value as string));
    else if (type === 'boolean') field(value ? 1 : 2);
    else if (type === 'int') field(5).sint32(value as number);
    else if (type === 'long') field(6).sint64(value as number);
    else if (type === 'string') field(8).string(value as string);
    else field(7).double(value as number);
  }
  return out.uint32(0).finish();
}

function thriftBinary(row: Row): Uint8Array {
  const out = Buffer.alloc(512);
  let at = 0;
  for (const [index, { name, type }] of FIELDS.entries()) {
    const value = row[name];
    const field = (code: number): number => out.writeInt16BE(index + 1, out.writeUInt8(code, at));
    if (typeof type !== 'string') at = out.writeInt32BE(STATUSES.indexOf(value as string), field(8));
    else if (type === 'boolean') at = out.writeUInt8(Number(value), field(2));
    else if (type === 'int') at = out.writeInt32BE(value as number, field(8));
    else if (type === 'long') at = out.writeBigInt64BE(BigInt(value), field(10));
    else if (type === 'string') {
      at = out.writeInt32BE(Buffer.byteLength(value as string), field(11));
      at += out.write(value as string, at);
    } else at = out.writeDoubleBE(value as number, field(4));
  }
  return out.subarray(0, at + 1);
}

const ENCODERS: Record<string, (row: Row) => Uint8Array | string> = {
  'thrift-binary': thriftBinary,
  'thrift-compact': thriftCompact,
  csv: (row) => `${Object.values(row)}\n`,
  jsonl: (row) => `${JSON.stringify(row)}\n`,
};

export async function writeOrders(input: string, count: number, path: string): Promise<void> {
  const file = createWriteStream(path);
  if (input === 'avro')
    return pipeline(Readable.from(rows(count)), new streams.BlockEncoder(Type.forSchema(AVRO)), file);
  await pipeline(function* () {
    if (input === 'csv') yield `${FIELDS.map(({ name }) => name)}\n`;
    for (const row of rows(count)) yield ENCODERS[input](row);
  }, file);
}

/** The row count, and a hash of each column's values, as DuckDB reads them. */
export async function checksum(table: string): Promise<unknown> {
  const sql = `SELECT count(*), sum(hash(COLUMNS('^[a-z]')::VARCHAR)) FROM read_parquet($1)`;
  return (await (await connect()).runAndReadAll(sql, [join(table, '*.parquet')])).getRows();
}

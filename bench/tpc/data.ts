import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { defineTable } from '../../lib/config/define-table';
import { sqlString } from '../../lib/query/scan/sql-text';
import { pythonWith } from '../../test/support/python';
import { ingestFile } from '../support/ingest-file';
import { CACHE } from '../support/workload';
import type { Suite } from './suites';

export async function connect(): Promise<DuckDBConnection> {
  return (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
}

/** The folder of the generator's own Parquet files, made at first use. */
export function generated(suite: Suite['name'], scale: number): string {
  const folder = join(CACHE, `${suite}-${scale}`);
  if (!existsSync(folder)) {
    rmSync(`${folder}.part`, { recursive: true, force: true });
    const python = pythonWith('tpc', resolve('bench/tpc/requirements.txt'));
    execFileSync(python, [resolve('bench/tpc/generate.py'), suite, String(scale), `${folder}.part`], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    renameSync(`${folder}.part`, folder);
  }
  return folder;
}

interface FieldType {
  readonly proto: string;
  select(column: string): string;
  write(writer: BinaryWriter, number: number, value: never): void;
}

const integer = (proto: string, select: FieldType['select']): FieldType => ({
  proto,
  select,
  write: (writer, number, value: number) => writer.tag(number, WireType.Varint).int32(value),
});

/** Protobuf has no decimals, so prices are doubles. */
const FIELD_TYPES: Record<string, FieldType> = {
  BIGINT: integer('int64', (column) => `${column}::INTEGER`),
  INTEGER: integer('int32', String),
  DECIMAL: {
    proto: 'double',
    select: (column) => `${column}::DOUBLE`,
    write: (writer, number, value: number) => writer.tag(number, WireType.Bit64).double(value),
  },
  VARCHAR: {
    proto: 'string',
    select: String,
    write: (writer, number, value: string) => writer.tag(number, WireType.LengthDelimited).string(value),
  },
  DATE: {
    proto: 'google.type.Date',
    select: (column) => `(year(${column}) * 10000 + month(${column}) * 100 + day(${column}))::INTEGER`,
    write(writer, number, value: number): void {
      writer.tag(number, WireType.LengthDelimited).fork();
      writer
        .uint32(8)
        .uint32(Math.floor(value / 10_000))
        .uint32(16)
        .uint32(Math.floor(value / 100) % 100)
        .uint32(24)
        .uint32(value % 100)
        .join();
    },
  },
};
const DAYS = integer('int32', (column) => `(${column} - DATE '1970-01-01')::INTEGER`);

/**
 * Writes a Parquet table again as `<name>.proto` and `<name>.pb` beside it, at first use, and returns the path without
 * the ending. `flat` makes dates day numbers instead of messages, and leaves fields without presence.
 */
export async function asProtobuf(folder: string, table: string, flat = false): Promise<string> {
  const stem = join(folder, flat ? `${table}_flat` : table);
  if (existsSync(`${stem}.pb`)) return stem;
  const connection = await connect();
  const source = `read_parquet(${sqlString(join(folder, `${table}.parquet`))})`;
  const described = (await connection.runAndReadAll(`DESCRIBE FROM ${source}`)).getRows() as string[][];
  const fields = described.map(([name, type]) => ({
    name,
    ...(flat && type === 'DATE' ? DAYS : FIELD_TYPES[type.replace(/\(.*/, '')]),
  }));
  const lines = fields.map(
    ({ name, proto }, index) => `  ${flat ? '' : 'optional '}${proto} ${name} = ${index + 1};\n`,
  );
  writeFileSync(
    `${stem}.proto`,
    `syntax = "proto3";\npackage bench;\n${flat ? '' : 'import "google/type/date.proto";\n'}message Row {\n${lines.join('')}}\n`,
  );

  writeFileSync(`${stem}.part`, '');
  for await (const chunk of await connection.stream(
    `SELECT ${fields.map(({ name, select }) => select(name))} FROM ${source}`,
  )) {
    const columns = chunk.getColumns();
    const writer = new BinaryWriter();
    for (let row = 0; row < chunk.rowCount; row++) {
      writer.fork();
      for (let at = 0; at < fields.length; at++)
        if (columns[at][row] !== null) fields[at].write(writer, at + 1, columns[at][row] as never);
      writer.join();
    }
    appendFileSync(`${stem}.part`, writer.finish());
  }
  renameSync(`${stem}.part`, `${stem}.pb`);
  return stem;
}

/** Ingests a suite's tables, from protobuf, into a lake. */
export async function ingestSuite(
  { name, tables }: Suite,
  scale: number,
  lake: string,
  threads = availableParallelism(),
): Promise<void> {
  mkdirSync(lake, { recursive: true });
  for (const [table, config] of Object.entries(tables)) {
    const stem = await asProtobuf(generated(name, scale), table);
    await ingestFile(
      defineTable({ schema: `${stem}.proto`, message: 'Row', ...config }, '.'),
      `${stem}.pb`,
      join(lake, 'tables', table),
      threads,
    );
  }
}

/** A database whose views are the given files of a suite's tables. */
export async function databaseOf({ tables }: Suite, source: (table: string) => string): Promise<DuckDBConnection> {
  const connection = await connect();
  for (const table of Object.keys(tables)) await connection.run(`CREATE VIEW ${table} AS FROM ${source(table)}`);
  return connection;
}

/** Rows as text, with numbers to four places: the exact sums of decimals have no more, and those of doubles round to them. */
export function comparable(rows: readonly Record<string, unknown>[]): string[][] {
  return rows.map((row) =>
    Object.values(row).map((value) => (/^[\d.]+$/.test(String(value)) ? Number(value).toFixed(4) : String(value))),
  );
}

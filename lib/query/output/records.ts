import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { openFormat } from '../../formats/open-format';
import type { Column, ColumnType, Value } from '../../schema/column';
import { WirelakeError } from '../../schema/errors';
import type { RowWriter } from '../../schema/format';
import { listPrinter, mapPrinter, type Printer, plainPrinter } from '../../schema/json-writer';
import { formatDecimal } from '../../schema/scalar-text';
import type { TableShape } from '../../schema/table-schema';
import { QueryError } from '../errors';
import { type Encoder, NOTHING } from './encoder';

function jsonWriterOf(shape: TableShape | undefined, columns: readonly Column[]): RowWriter<string> {
  return shape ? openFormat(shape.source).jsonWriter(columns) : tablePrinter({ kind: 'struct', fields: columns });
}

/** JSON for the result of SQL: every column, nulls too, and numbers with all their digits. */
function tablePrinter(type: ColumnType): Printer {
  if (type.kind === 'int64') return String;
  if (type.kind === 'decimal') return (value) => formatDecimal(value as bigint, type.scale);
  if (type.kind === 'list') return listPrinter(tablePrinter(type.element));
  if (type.kind === 'map') return mapPrinter(type.key, tablePrinter(type.value));
  if (type.kind !== 'struct') return plainPrinter(type);
  const members = type.fields.map(({ name, type: inner }) => ({
    key: `${JSON.stringify(name)}:`,
    print: tablePrinter(inner),
  }));
  return (struct) =>
    `{${(struct as Value[]).map((value, at) => members[at].key + (value === null ? 'null' : members[at].print(value))).join(',')}}`;
}

export function jsonEncoders(shape: TableShape | undefined, columns: readonly Column[]): () => Encoder {
  const json = jsonWriterOf(shape, columns);
  return () => {
    let started = false;
    return {
      write(rows): Uint8Array {
        const lead = started ? ',' : '{"rows":[';
        started = true;
        return Buffer.from(lead + rows.map(({ values, raw }) => json(values, raw)).join(','));
      },
      end: ({ cursor, stats }) =>
        Buffer.from(
          `${started ? '' : '{"rows":['}],"cursor":${JSON.stringify(cursor)},"stats":${JSON.stringify(stats)}}\n`,
        ),
    };
  };
}

export function jsonLinesEncoders(shape: TableShape | undefined, columns: readonly Column[]): () => Encoder {
  const json = jsonWriterOf(shape, columns);
  return () => ({
    write: (rows) => Buffer.from(rows.map(({ values, raw }) => `${json(values, raw)}\n`).join('')),
    end: () => NOTHING,
  });
}

export function protobufEncoders(shape: TableShape | undefined, columns: readonly Column[]): () => Encoder {
  const message = shape && openFormat(shape.source).messageWriter?.(columns);
  if (!message)
    throw new QueryError(
      'format: only the rows of a table with a protobuf schema can be protobuf. Choose arrow or parquet.',
    );
  return () => ({
    write(rows): Uint8Array {
      const writer = new BinaryWriter();
      try {
        // A copy, in case the format writes each message into the same buffer.
        for (const { values, raw } of rows) writer.bytes(new Uint8Array(message(values, raw)));
      } catch (cause) {
        throw cause instanceof WirelakeError ? new QueryError(`format: ${cause.message}`, { cause }) : cause;
      }
      return writer.finish();
    },
    end: () => NOTHING,
  });
}

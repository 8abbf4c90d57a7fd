import { openFormat } from '../../formats/open-format';
import type { Column, ColumnType, Value } from '../../schema/column';
import { WirelakeError } from '../../schema/errors';
import type { JsonWriter } from '../../schema/format';
import { listPrinter, mapPrinter, type Printer, plainPrinter } from '../../schema/json-writer';
import { formatDecimal } from '../../schema/scalar-text';
import type { TableShape } from '../../schema/table-schema';
import { QueryError } from '../errors';
import type { Row } from '../scan/result-rows';
import { ByteSink } from './byte-sink';
import { type Encoder, NOTHING } from './encoder';
import { packedObject } from './packed-json';
import { packedMessage } from './packed-message';
import { rowsWriter } from './packed-rows';

const NEWLINE = 10;

function jsonRowWriter(sink: ByteSink, shape: TableShape | undefined, columns: readonly Column[]): (row: Row) => void {
  const json = shape ? openFormat(shape.source).jsonWriter(columns) : tableWriter(columns);
  return rowsWriter(json.members && packedObject(sink, columns, json.members, !shape), ({ values, raw }) =>
    sink.text(json(values, raw)),
  );
}

function tableWriter(fields: readonly Column[]): JsonWriter {
  const members = fields.map(({ name, type }, index) => ({
    key: name,
    index,
    absent: null,
    print: tablePrinter(type),
  }));
  return Object.assign(tablePrinter({ kind: 'struct', fields }), { members });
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
  const sink = new ByteSink();
  const writeRow = jsonRowWriter(sink, shape, columns);
  return () => {
    let started = false;
    return {
      write(rows): Uint8Array {
        for (const row of rows) {
          sink.text(started ? ',' : '{"rows":[');
          started = true;
          writeRow(row);
        }
        return sink.take();
      },
      end: ({ cursor, stats }) =>
        Buffer.from(
          `${started ? '' : '{"rows":['}],"cursor":${JSON.stringify(cursor)},"stats":${JSON.stringify(stats)}}\n`,
        ),
    };
  };
}

export function jsonLinesEncoders(shape: TableShape | undefined, columns: readonly Column[]): () => Encoder {
  const sink = new ByteSink();
  const writeRow = jsonRowWriter(sink, shape, columns);
  return () => ({
    write(rows): Uint8Array {
      for (const row of rows) {
        writeRow(row);
        sink.byte(NEWLINE);
      }
      return sink.take();
    },
    end: () => NOTHING,
  });
}

export function protobufEncoders(shape: TableShape | undefined, columns: readonly Column[]): () => Encoder {
  const message = shape && openFormat(shape.source).messageWriter?.(columns);
  if (!message)
    throw new QueryError(
      'format: only the rows of a table with a protobuf schema can be protobuf. Choose arrow or parquet.',
    );
  const sink = new ByteSink();
  const writeRow = rowsWriter(message.fields && packedMessage(sink, message.fields), ({ values, raw }) =>
    sink.raw(message(values, raw)),
  );
  return () => ({
    write(rows): Uint8Array {
      try {
        for (const row of rows) {
          const start = sink.length;
          writeRow(row);
          sink.delimit(start);
        }
      } catch (cause) {
        throw cause instanceof WirelakeError ? new QueryError(`format: ${cause.message}`, { cause }) : cause;
      }
      return sink.take();
    },
    end: () => NOTHING,
  });
}

import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { openFormat } from '../../formats/open-format';
import type { Column } from '../../schema/column';
import type { Format } from '../../schema/format';
import type { SourceSchema, TableShape } from '../../schema/table-schema';
import { QueryError } from '../errors';
import { type Encoder, NOTHING } from './output';

const formats = new WeakMap<SourceSchema, Format>();

function formatOf({ source }: TableShape): Format {
  const format = formats.get(source) ?? openFormat(source);
  formats.set(source, format);
  return format;
}

export function jsonEncoders(shape: TableShape, columns: readonly Column[]): () => Encoder {
  const json = formatOf(shape).jsonWriter(columns);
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

export function jsonLinesEncoders(shape: TableShape, columns: readonly Column[]): () => Encoder {
  const json = formatOf(shape).jsonWriter(columns);
  return () => ({
    write: (rows) => Buffer.from(rows.map(({ values, raw }) => `${json(values, raw)}\n`).join('')),
    end: () => NOTHING,
  });
}

export function protobufEncoders(shape: TableShape, columns: readonly Column[]): () => Encoder {
  const message = formatOf(shape).messageWriter?.(columns);
  if (!message) throw new QueryError('format: only a table with a protobuf schema can answer in protobuf.');
  return () => ({
    write(rows): Uint8Array {
      const writer = new BinaryWriter();
      // A copy, in case the format writes each message into the same buffer.
      for (const { values, raw } of rows) writer.bytes(new Uint8Array(message(values, raw)));
      return writer.finish();
    },
    end: () => NOTHING,
  });
}

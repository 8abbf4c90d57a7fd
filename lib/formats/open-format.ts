import type { Format } from '../schema/format';
import type { SourceSchema } from '../schema/table-schema';
import { protobufFormat } from './protobuf/format';

const opened = new WeakMap<SourceSchema, Format>();

/** The format that reads and writes records of a compiled schema. */
export function openFormat(source: SourceSchema): Format {
  let format = opened.get(source);
  if (!format) {
    format = protobufFormat(source);
    opened.set(source, format);
  }
  return format;
}

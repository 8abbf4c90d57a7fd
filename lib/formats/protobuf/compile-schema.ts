import { type Column, leavesOf, UPLOADED_AT_COLUMN } from '../../schema/column';
import { pruneColumns } from '../../schema/prune-columns';
import type { SourceSchema } from '../../schema/table-schema';
import type { CompiledSchema, Mapping, ReopenedSchema, SchemaSettings } from '../format-entry';
import { protobufColumns } from './columns';
import { compileSource } from './compile/compile';
import { storedSource } from './compile/stored-source';
import { openDescriptors } from './descriptors';

export function compileProtobuf(settings: SchemaSettings): CompiledSchema {
  return mapSource(compileSource(settings), settings);
}

export function reopenProtobuf(source: SourceSchema, columns: readonly Column[]): ReopenedSchema {
  const inMicros = protobufColumns(source, { enums: 'number', timestamps: 'micros', recursionDepth: 1 });
  const current = pruneColumns(columns, (path) => path.at(-1)?.hidden !== 'removed');
  const fromRecord = current.filter(({ name }) => name !== UPLOADED_AT_COLUMN);
  const isExact = timestampPaths(inMicros).size > 0 && timestampPaths(fromRecord).size === 0;
  const rows = openDescriptors(source).rowsPath.map(({ name }) => name);
  return {
    settings: {
      rows: rows.join('.') || undefined,
      timestamps: isExact ? 'exact' : 'micros',
      ...(source.unpack && { unpack: source.unpack }),
    },
    compile: (mapping) => mapSource(mapping.unpack ? storedSource(source, mapping) : source, mapping),
  };
}

function mapSource(source: SourceSchema, settings: Mapping): CompiledSchema {
  const fields = protobufColumns(source, settings);
  // Kept exact, a Timestamp looks just like a Duration: the other mapping tells them apart.
  const inMicros =
    settings.timestamps === 'exact' ? protobufColumns(source, { ...settings, timestamps: 'micros' }) : [];
  return { source, fields, exactTimestamps: timestampPaths(inMicros) };
}

function timestampPaths(columns: readonly Column[]): Set<string> {
  const timestamps = leavesOf(columns).filter(({ type }) => type.kind === 'timestamp');
  return new Set(timestamps.map((leaf) => leaf.columns.map(({ name }) => name).join('.')));
}

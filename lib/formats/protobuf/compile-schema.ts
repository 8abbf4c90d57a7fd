import { type Column, leavesOf } from '../../schema/column';
import type { CompiledSchema, SchemaSettings } from '../format-entry';
import { protobufColumns } from './columns';
import { compileSource } from './compile/compile';

export function compileProtobuf(settings: SchemaSettings): CompiledSchema {
  const source = compileSource(settings);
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

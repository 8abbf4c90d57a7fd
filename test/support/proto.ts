import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { create, type DescMessage } from '@bufbuild/protobuf';
import { sizeDelimitedEncode } from '@bufbuild/protobuf/wire';
import { defineTable } from '../../lib/config/define-table';
import type { TableConfig } from '../../lib/config/table-config';
import { openDescriptors } from '../../lib/formats/protobuf/descriptors';

/** Writes files, by relative path, into `folder`. */
export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** Compiles one schema text, or a folder of files by name, as a table. `message` is the type of each record. */
export function defineProto(text: string | Record<string, string | Uint8Array>, config: Partial<TableConfig> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-proto-'));
  try {
    writeFiles(folder, typeof text === 'string' ? { 'schema.proto': text } : text);
    const definition = defineTable({ schema: '.', ...config }, folder);
    const { registry, record } = openDescriptors(definition.shape.source);
    return { definition, registry, message: record };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Messages, or their initializers, each after its length as a varint. */
export function delimited(desc: DescMessage, messages: readonly any[]): Uint8Array {
  return Buffer.concat(messages.map((message) => sizeDelimitedEncode(desc, create(desc, message))));
}

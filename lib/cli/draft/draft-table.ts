import { createReadStream, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineTable } from '../../config/define-table';
import type { TableConfig } from '../../config/table-config';
import { HEADER_BYTES, isContainer } from '../../formats/avro/header';
import { headerSchema } from '../../formats/avro/header-schema';
import { ByteQueue } from '../../formats/byte-queue';
import { decompress } from '../../formats/compression/decompress';
import { jsonLinesRecords } from '../../formats/jsonl/records';
import { asUtf8 } from '../../formats/text-encoding';
import type { TextOptions } from '../../formats/text-settings';
import { ConfigError, RejectedUploadError } from '../../schema/errors';
import { type Draft, schemaText } from './fields';
import { draftFromCsv } from './from-csv';
import { draftFromJson, recordName } from './from-json';
import { tryFile } from './trial';

export interface DraftedTable {
  /** Of an .avsc file. */
  readonly text: string;
  readonly settings: Partial<TableConfig>;
  /** What the user should know about the data file. */
  readonly lines: readonly string[];
}

const open = (file: string): AsyncIterable<Uint8Array> => decompress(createReadStream(file));

/** A schema and settings that hold every value of a data file, tried on that file. `given` settings stand. */
export async function draftTable(file: string, table: string, given: Partial<TableConfig>): Promise<DraftedTable> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new ConfigError(`There is no file ${file}.`);
  const scratch = mkdtempSync(join(tmpdir(), 'wirelake-draft-'));
  try {
    const draft = await draftOf(file, recordName(table), given);
    const text = `${schemaText(draft.schema)}\n`;
    const settings = { ...draft.settings, ...given };
    writeFileSync(join(scratch, 'draft.avsc'), text);
    const definition = defineTable(
      { ...settings, schema: 'draft.avsc', importPaths: undefined, expireAfter: undefined },
      scratch,
    );
    const { lines, partitionBy } = await tryFile(open(file), definition);
    return {
      text,
      lines: [...(draft.notes ?? []), ...lines],
      settings: { ...(partitionBy && { partitionBy }), ...settings },
    };
  } catch (error) {
    if (!(error instanceof ConfigError || error instanceof RejectedUploadError)) throw error;
    throw new ConfigError(`No table was drafted from ${file}. ${error.message}`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function draftOf(file: string, name: string, given: Partial<TableConfig>): Promise<Draft> {
  const head = await headOf(open(file));
  if (isContainer(head)) return { schema: headerSchema(head) as object, settings: {} };
  const text = (): AsyncIterable<Uint8Array> => asUtf8(open(file), given.encoding);
  const start = (await headOf(text())).toString('utf8', 0, 4096);
  if (start.includes('\0')) throw new ConfigError('It is not CSV, JSON or Avro. Give its schema instead.');
  const isJson = /\.(nd)?jsonl?(\.\w+)?$/i.test(file) || (!/\.[ct]sv(\.\w+)?$/i.test(file) && /^\s*[{[]/.test(start));
  if (given.input ? given.input !== 'jsonl' : !isJson) return draftFromCsv(text(), name, given);
  return draftFromJson(jsonLinesRecords(open(file), given as TextOptions), name);
}

async function headOf(input: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const queue = new ByteQueue(input);
  return queue.peek(HEADER_BYTES).finally(() => queue.close());
}

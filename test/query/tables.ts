import { fromJson, toJson } from '@bufbuild/protobuf';
import type { TableConfig } from '../../lib/config/table-config';
import { DeltaLog } from '../../lib/delta/delta-log';
import { answerPage } from '../../lib/query/answer';
import type { RowQuery } from '../../lib/query/language/query';
import { OUTPUTS } from '../../lib/query/output/output';
import type { QueryOptions } from '../../lib/query/run-query';
import { memoryStore } from '../support/memory-store';
import { defineProto, delimited } from '../support/proto';
import { ingestBytes } from '../support/tables';

/** A schema that can add uploads to any table. Records are ProtoJSON, encoded by the reference library. */
export function schemaOf(proto: string, config: Partial<TableConfig> = {}) {
  const { definition, message } = defineProto(proto, { message: 'Row', ...config });
  const addBytes = (log: DeltaLog, bytes: Uint8Array) => ingestBytes(log, definition, bytes);
  const encode = (records: readonly any[]) =>
    delimited(
      message,
      records.map((record) => fromJson(message, record)),
    );
  const add = async (log: DeltaLog, records: readonly any[]) => {
    const receipt = await addBytes(log, encode(records));
    expect(receipt).toMatchObject({ status: 'committed', rows: records.length });
    return receipt;
  };
  return {
    message,
    encode,
    add,
    addBytes,
    /** A new table with one upload, and so one file a partition, for each list of records. */
    async table(batches: readonly any[][], log = new DeltaLog(memoryStore())) {
      for (const records of batches) await add(log, records);
      return log;
    },
    /** A record as the reference library prints it. */
    printed: (record: any) =>
      toJson(message, fromJson(message, record), { useProtoFieldName: true, alwaysEmitImplicit: true }) as any,
  };
}

export async function page(log: DeltaLog, query: RowQuery, options: QueryOptions & { maxBytes?: number } = {}) {
  const { body } = await answerPage(log, query, OUTPUTS.json, { maxBytes: 1 << 26, ...options });
  return JSON.parse(`${body}`) as { rows: any[]; cursor: string | null; stats: any };
}

export const rowsOf = async (log: DeltaLog, query: RowQuery = {}) => (await page(log, query)).rows;

export async function allPages(log: DeltaLog, query: RowQuery, options: Parameters<typeof page>[2] = {}) {
  const pages = [await page(log, query, options)];
  for (let last = pages[0]; last.cursor; pages.push(last))
    last = await page(log, { ...query, cursor: last.cursor }, options);
  return pages;
}

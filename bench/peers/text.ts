import { deepStrictEqual } from 'node:assert';
import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { create, type DescMessage, type JsonObject, toJson } from '@bufbuild/protobuf';
import { ingestFile } from '../support/ingest-file';
import { median, megabytes, pinToOneCore, printTable } from '../support/measure';
import { orders } from '../support/orders';
import { seeded } from '../support/random';
import { cachedFile, defineWorkload, messageOf, type Workload, workloadFile } from '../support/workload';
import { connect } from '../tpc/data';
import { baskets } from '../workloads/baskets';
import { logLines } from '../workloads/log-lines';

/* CSV and JSON Lines against DuckDB, which turns the same file into Parquet with zstd at level 1 on one thread. */

interface TextWorkload {
  readonly title: string;
  readonly workload: Workload;
  readonly records: number;
  /** What both outputs must agree on. */
  readonly sums: string;
}

const WORKLOADS: readonly TextWorkload[] = [
  { title: 'Flat', workload: orders, records: 400_000, sums: 'sum(id), sum(length(note)), max(price)' },
  { title: 'Log lines', workload: logLines, records: 200_000, sums: 'sum(elapsed_us), sum(length(text))' },
  { title: 'Nested', workload: baskets, records: 120_000, sums: 'sum(id)' },
];
const INPUTS = { csv: 'CSV', jsonl: 'JSON Lines' } as const;
/** Written without ProtoJSON's quotes, so that DuckDB too makes numbers of them. */
const LONG_FIELDS = new Set(['id', 'customer_id', 'placed_ms', 'elapsed_us']);

const jsonText = (json: unknown): string =>
  JSON.stringify(json, (key, value) => (LONG_FIELDS.has(key) ? Number(value) : value));

/** A list, a map or a message is one cell of JSON. */
function csvCell(value: unknown): string {
  const text = typeof value === 'object' ? jsonText(value) : String(value);
  return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function textFile({ workload, records }: TextWorkload, message: DescMessage, input: string): string {
  const names = message.fields.map(({ name }) => name);
  return cachedFile(`${basename(workloadFile(workload, 1), '.pb')}-${records}.${input}`, function* () {
    const random = seeded(1);
    if (input === 'csv') yield Buffer.from(`${names}\n`);
    for (let index = 0; index < records; index++) {
      const record = create(message, workload.record(random, index) as Record<string, unknown>);
      const json = toJson(message, record, { useProtoFieldName: true, alwaysEmitImplicit: true }) as JsonObject;
      yield Buffer.from(`${input === 'csv' ? names.map((name) => csvCell(json[name])) : jsonText(json)}\n`);
    }
  });
}

async function compare(text: TextWorkload, input: keyof typeof INPUTS, folder: string): Promise<number[]> {
  const definition = defineWorkload(text.workload, { input });
  const file = textFile(text, messageOf(definition), input);
  const duckdb = await connect();
  await duckdb.run('SET threads = 1');
  const source = `${input === 'csv' ? 'read_csv' : 'read_ndjson'}('${file}')`;
  let tables = 0;
  const runs = [
    (): Promise<unknown> => ingestFile(definition, file, join(folder, `${tables++}`)),
    (): Promise<unknown> =>
      duckdb.run(`COPY (FROM ${source}) TO '${folder}.parquet' (COMPRESSION zstd, COMPRESSION_LEVEL 1)`),
  ];
  const rates = [];
  for (const run of runs) {
    await run();
    rates.push(statSync(file).size / (await median(3, run)).seconds);
  }
  const totals = async (path: string): Promise<unknown> =>
    (await duckdb.runAndReadAll(`SELECT count(*), ${text.sums} FROM read_parquet('${path}')`)).getRows();
  deepStrictEqual(await totals(join(folder, '0', '*.parquet')), await totals(`${folder}.parquet`));
  return rates;
}

/** Prints a table of the workloads whose title matches. It holds the process to one core from then on. */
export async function compareText(titles: RegExp, scratch: string): Promise<void> {
  pinToOneCore();
  const rows = [];
  for (const input of ['csv', 'jsonl'] as const) {
    for (const text of WORKLOADS) {
      const title = `${text.title} as ${INPUTS[input]}`;
      if (!titles.test(title)) continue;
      const [own, peer] = await compare(text, input, join(scratch, `${text.workload.name}-${input}`));
      const ratio = `${(own / peer).toFixed(2)}x`;
      rows.push({ Text: title, 'Wirelake MB/s': megabytes(own), 'DuckDB MB/s': megabytes(peer), 'Wirelake is': ratio });
    }
  }
  if (rows.length > 0) printTable(rows);
}

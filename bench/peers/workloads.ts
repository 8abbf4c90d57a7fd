import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import { sqlString } from '../../lib/query/scan/sql-text';
import { cachedFile, SCHEMAS, type Workload, workloadFile } from '../support/workload';
import { asProtobuf, connect, generated } from '../tpc/data';
import { baskets } from '../workloads/baskets';
import { captures } from '../workloads/captures';
import { events } from '../workloads/events';
import { logLines } from '../workloads/log-lines';
import { logExports, repeated, SAMPLES, type Sample, schemaOf, scrapes, taxiTrips } from '../workloads/samples';
import { sparse } from '../workloads/sparse';
import { visits } from '../workloads/visits';

export interface PeerWorkload {
  readonly title: string;
  readonly schema: string;
  readonly isRecursive?: boolean;
  readonly message: string;
  /** What protoc calls the message. The slower peers run only on workloads that have this. */
  readonly javaClass?: string;
  readonly input: string;
  readonly partition?: string;
  readonly sort?: string;
  /** Aggregates on which every peer's output must agree. Some write null for a zero, which sums do not notice. */
  readonly sums: string;
}

type Untitled = Omit<PeerWorkload, 'title'>;

export const LINEITEM = 'TPC-H lineitem';
export const PARTITIONED = 'Lineitem, 100 partitions';
export const SORTED = 'Lineitem, sorted';

const SAMPLE_BYTES = 50e6;

async function lineitem(): Promise<Untitled> {
  const folder = generated('tpch', 0.1);
  // Lineitem has no column of 100 values, so it gets one.
  const source = `FROM ${sqlString(join(folder, 'lineitem.parquet'))} SELECT *, (1 + l_partkey % 100)::INTEGER AS l_bucket`;
  const target = join(folder, 'items.parquet');
  if (!existsSync(target)) await (await connect()).run(`COPY (${source}) TO ${sqlString(target)}`);
  const stem = await asProtobuf(folder, 'items', true);
  return {
    schema: `${stem}.proto`,
    message: 'bench.Row',
    javaClass: 'bench.ItemsFlat$Row',
    input: `${stem}.pb`,
    sums: 'sum(l_orderkey), sum(round(100 * l_extendedprice)), sum(l_shipdate), sum(length(l_comment)), sum(length(l_shipmode)), sum(l_bucket)',
  };
}

function madeUp(workload: Workload, records: number, sums: string): Untitled {
  const { name, message, folder = SCHEMAS } = workload;
  return { schema: join(folder, `${name}.proto`), message, input: workloadFile(workload, records), sums };
}

function real(source: Sample, sums: string): Untitled | undefined {
  if (existsSync(SAMPLES))
    return { schema: schemaOf(source), message: source.message, input: repeated(source, SAMPLE_BYTES), sums };
  process.stderr.write(`Skipping ${source.folder}: ${SAMPLES} is absent (set WIRELAKE_SAMPLES).\n`);
  return undefined;
}

const ACTIONS = 'flatten([page.actions FOR page IN pages])';
const CELLS = 'map_values(columns.by_name)';
const ENTRIES = 'flatten([scope.entries FOR scope IN flatten([origin.scopes FOR origin IN origins])])';
const total = (value: string, list: string): string => `sum(list_sum([${value} FOR x IN ${list}]))`;

/** Each makes its input at first use. */
const WORKLOADS: Record<string, () => Promise<Untitled> | Untitled | undefined> = {
  [LINEITEM]: lineitem,
  [PARTITIONED]: async () => ({ ...(await lineitem()), partition: 'l_bucket' }),
  [SORTED]: async () => ({ ...(await lineitem()), sort: 'l_partkey', javaClass: undefined }),
  '45-field event': () => ({
    ...madeUp(
      events,
      250_000,
      `sum(user_id), sum(round(100 * price)), sum(length(page)), sum(length(search_text)), count_if(kind::VARCHAR = 'CLICK'), count_if(dark_mode)`,
    ),
    javaClass: 'bench.EventOuterClass$Event',
  }),
  'Nested, with maps': () => ({
    ...madeUp(
      baskets,
      250_000,
      `sum(customer.id), sum(customer.address.zip), ${total('x.quantity', 'lines')}, sum(list_sum(scores)), sum(length(labels['store'])), sum(cardinality(rates))`,
    ),
    javaClass: 'bench.Nested$Basket',
  }),
  'Log lines': () =>
    madeUp(
      logLines,
      250_000,
      `sum(epoch_ms(time) % 1000), sum(hash(request_id) % 1000), sum(hash(trace_id) % 1000), sum(length(text)), sum(elapsed_us), sum(length(labels['pod']))`,
    ),
  'Sparse fields': () =>
    madeUp(sparse(), 200_000, 'sum(id), sum(f0), sum(length(f1)), sum(round(100 * f2)), count(f200), sum(f399)'),
  'Packed arrays': () =>
    madeUp(
      captures,
      22_000,
      `sum(length(sensor)), sum(list_sum(samples)), sum(len(samples)), ${total('floor(1000 * x)', 'spectrum')}, ${total('round(100 * x)', 'temperatures')}, ${total('x % 1000', 'ticks_us')}`,
    ),
  'Lists in lists': () =>
    madeUp(
      visits,
      100_000,
      `sum(user_id), count(cookie), ${total('x.load_ms', 'pages')}, ${total('x.click.x', ACTIONS)}, ${total('len(x.purchase.skus)', ACTIONS)}, ${total('len(x.properties)', ACTIONS)}`,
    ),
  'Taxi trips': () =>
    real(
      taxiTrips,
      `sum(cardinality(columns.by_name)), ${total('x.integers.items[1]', CELLS)}, ${total('floor(x.reals.items[1]) % 1000', CELLS)}, ${total('octet_length(x.texts.items[1])', CELLS)}`,
    ),
  'Prometheus scrapes': () =>
    real(
      scrapes,
      `sum(length(help)), ${total('len(x.label)', 'metric')}, ${total('floor(x.gauge.value) % 1000', 'metric')}, ${total('x.summary.count', 'metric')}`,
    ),
  'OpenTelemetry logs': () => {
    const workload = real(
      logExports,
      `${total('x.time_ns % 1000', ENTRIES)}, ${total('length(x.body.text)', ENTRIES)}, ${total('len(x.attributes)', ENTRIES)}`,
    );
    return workload && { ...workload, isRecursive: true };
  },
};

export async function peerWorkloads(titles: RegExp): Promise<PeerWorkload[]> {
  const workloads: PeerWorkload[] = [];
  for (const [title, make] of Object.entries(WORKLOADS)) {
    const workload = titles.test(title) && (await make());
    if (workload) workloads.push({ title, ...workload });
  }
  return workloads;
}

/** A file of the records in the first part of a workload's bytes. */
export function firstPart(input: string, share: number): string {
  return cachedFile(`${basename(input)}.${share}`, () => {
    const bytes = readFileSync(input);
    const reader = new BinaryReader(bytes);
    while (reader.pos < bytes.length * share) reader.bytes();
    return [bytes.subarray(0, reader.pos)];
  });
}

import assert from 'node:assert/strict';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { parquetReadObjects } from 'hyparquet';
import { seeded } from '../../bench/support/random';
import { commit } from '../../lib/delta/commit';
import { DeltaLog } from '../../lib/delta/delta-log';
import { ingestUploads } from '../../lib/ingest/ingest';
import { readReceipts } from '../../lib/ingest/receipts';
import { maintain } from '../../lib/maintenance/maintain';
import { evolve } from '../../lib/schema/evolve';
import type { TableDefinition } from '../../lib/schema/table-schema';
import { frame } from '../support/framing';
import { defineProto } from '../support/proto';
import { type Client, isInjected, World } from './world';

const DAY = 86_400_000;
const ROWS = 2;

/** A schema, and the next one, which knows a field that uploads already hold. */
export function simulatedTables() {
  const config = { partitionBy: ['part'], sortBy: ['id'], compression: 'none' } as const;
  const define = (more: string) =>
    defineProto(`syntax = "proto3"; message Row { int32 id = 1; int32 part = 2; ${more} }`, config).definition;
  return [define(''), define('int32 extra = 3;')];
}

/**
 * One seeded history of a table: two phases, days apart, in which ingests, maintenance runs and a reader work at once
 * over a failing store. Throws if any reader ever sees an upload in part or twice, or misses one that was acknowledged.
 */
export async function runSchedule(definitions: readonly TableDefinition[], seed: number) {
  const random = seeded(seed);
  const world = new World(random);
  const open = ({ store, clock }: Pick<Client, 'store' | 'clock'>) =>
    new DeltaLog(store.at('table'), { clock, onWarning() {} });
  const start = (connect: () => Client) => {
    const client = connect();
    return [client, open(client)] as const;
  };
  const calm = () => open({ store: world.direct, clock: { now: () => world.now, sleep: async () => {} } });
  const properties = { 'delta.checkpointInterval': String(random.pick([3, 100])) };
  if (random.below(2))
    await commit(calm(), () => ({
      operation: 'CREATE TABLE',
      schema: evolve(undefined, definitions[0].shape),
      properties,
    }));

  const keys: string[] = [];
  const acknowledged = new Set<number>();
  const retentionMs = random.pick([0, 3_600_000]);

  const newUpload = async () => {
    const number = keys.push(`uploads/${keys.length}`) - 1;
    const parts = random.pick([
      [0, 0],
      [0, 0],
      [0, 1],
    ]);
    const record = (part: number, row: number) => {
      const writer = new BinaryWriter()
        .tag(1, 0)
        .int32(number * ROWS + row)
        .tag(2, 0)
        .int32(part);
      return (row === 0 && number % 2 ? writer.tag(3, 0).int32(7) : writer).finish();
    };
    await world.direct.put(keys[number], frame('varint', parts.map(record)));
    return number;
  };

  /** As Lambda and SQS do: whatever was not acknowledged comes again, to a new process if the last one died. */
  const ingester = (batch: number[], definition: TableDefinition) => async (connect: () => Client) => {
    let [client, log] = start(connect);
    for (let left = batch, attempts = 0; left.length > 0; attempts++) {
      assert.ok(attempts < 200, 'an upload is never acknowledged');
      if (client.crashed) [client, log] = start(connect);
      const { store } = client;
      const uploads = await Promise.all(
        left.map(async (number) => ({ key: keys[number], store, object: (await world.direct.head(keys[number]))! })),
      );
      const outcomes = await ingestUploads(log, definition, uploads);
      if (client.crashed) continue;
      left = left.filter((number, index) => {
        const outcome = outcomes[index];
        if (outcome.kind === 'failed' && !isInjected(outcome.error)) throw outcome.error;
        if (outcome.kind !== 'done') return true;
        assert.equal(outcome.receipt.status, 'committed');
        acknowledged.add(number);
        return false;
      });
    }
  };

  const surviving = (work: (log: DeltaLog) => Promise<unknown>, times: number) => async (connect: () => Client) => {
    let [client, log] = start(connect);
    for (let run = 0; run < times; run++) {
      for (let pause = random.below(12); pause > 0; pause--) await client.clock.sleep(0);
      await work(log).catch((error) => {
        if (!isInjected(error)) throw error;
      });
      if (client.crashed) [client, log] = start(connect);
    }
  };

  const decoded = new Map<string, number[]>();
  const read = async (log: DeltaLog) => {
    const expected = [...acknowledged];
    const snapshot = await log.latest();
    const seen = new Map<number, number>();
    for (const { path } of snapshot?.files ?? []) {
      const bytes = await log.store.get(path);
      if (!bytes) {
        // Only with no retention may a file go while it is being read, and then only once it has left the table.
        assert.ok(
          retentionMs === 0 && !(await calm().latest())!.files.some((file) => file.path === path),
          'a file is gone',
        );
        return;
      }
      if (!decoded.has(path)) {
        const rows = await parquetReadObjects({ file: bytes.buffer as ArrayBuffer, columns: ['id'] });
        decoded.set(
          path,
          rows.map(({ id }) => id),
        );
      }
      for (const id of decoded.get(path)!) seen.set(id, (seen.get(id) ?? 0) + 1);
    }
    keys.forEach((_, number) => {
      const counts = Array.from({ length: ROWS }, (_, row) => seen.get(number * ROWS + row) ?? 0);
      const wanted = expected.includes(number) || counts.some(Boolean) ? 1 : 0;
      assert.deepEqual(counts, Array(ROWS).fill(wanted), `the rows of upload ${number} are seen ${counts} times`);
    });
  };

  for (const phase of [0, 1]) {
    const [first, second] = [await newUpload(), await newUpload()];
    const again = () => random.below(keys.length);
    const deadline = () => (random.below(4) ? undefined : world.now + random.below(60_000));
    const maintainer = surviving((log) => maintain(log, { retentionMs, deadline: deadline() }), 1);
    world.faultOdds = random.pick([0.01, 0.04, 0.08]);
    await world.run([
      ingester([first, again()], definitions[0]),
      ingester([second, first], definitions[phase * random.below(2)]),
      ...Array(phase + 1).fill(maintainer),
      surviving(read, 3),
    ]);
    // Past the age of orphans; or also that of every txn, tombstone and log file.
    world.now += random.pick([0, 2 * DAY, 40 * DAY]);
  }

  await read(calm());
  assert.equal(acknowledged.size, keys.length);
  for (const key of keys) assert.equal((await readReceipts(calm().store, key)).length, 1);
  return world.injected;
}

import { seeded } from '../../../bench/support/random';
import { commit } from '../../../lib/delta/commit';
import { EXPIRE_PROPERTY } from '../../../lib/maintenance/expire';
import { evolve } from '../../../lib/schema/evolve';
import type { TableDefinition } from '../../../lib/schema/table-schema';
import { defineProto } from '../../support/proto';
import { type Client, World } from '../world';
import { Actor, openLog, type Stage } from './actors';
import { Bucket } from './bucket';
import { DAY, EXPIRY_DAYS } from './model';
import { Observer } from './observer';
import { type History, verify } from './verify';

const ARRIVALS = ['upload', 'upload', 'upload', 'convert', 'redeliver', 'backfill'] as const;
const CORRECTIONS = ['remove', 'remove', 'delete', 'purge', 'restore', 'restore', 'migrate', 'maintain'] as const;

/** A table, and what a migration makes of it. */
export function correctedTables(): Stage['tables'] {
  const define = (type: string, partitionBy: string[]) =>
    defineProto(
      `syntax = "proto3"; import "google/protobuf/timestamp.proto";
       message Row { ${type} id = 1; int32 part = 2; google.protobuf.Timestamp at = 3; }`,
      { partitionBy, compression: 'none' },
    ).definition;
  return { narrow: define('int32', ['day(at)']), wide: define('int64', ['day(at)', 'part']) };
}

/**
 * One seeded history in which uploads, redeliveries, corrections and maintenance race over a failing store, in phases
 * that lie days apart. Throws unless every version and answer is the model's. Returns the faults and the operations.
 */
export async function runCorrections({ narrow, wide }: Stage['tables'], seed: number) {
  const random = seeded(seed);
  const world = new World(random);
  const observer = new Observer(world);
  const bucket = new Bucket(world, random, random.below(3) > 0);
  const history: History = {
    reuploadReplaces: random.below(2) === 0,
    expires: random.below(2) === 0,
    retentionMs: random.pick([0, DAY, 7 * DAY]),
    sent: bucket.sent,
    versions: observer.versions,
    answers: [],
    successes: [],
  };
  const reupload = history.reuploadReplaces ? 'replace' : 'append';
  const configured = (table: TableDefinition): TableDefinition => ({
    ...table,
    options: { ...table.options, reupload },
  });
  const tables = { narrow: configured(narrow), wide: configured(wide) };
  const stage: Stage = { world, random, bucket, observer, history, tables };

  const create = async (connect: () => Client) => {
    const client = Object.assign(connect(), { task: { kind: 'create' } });
    const properties = {
      'delta.checkpointInterval': String(random.pick([4, 100, 100])),
      ...(history.expires && { [EXPIRE_PROPERTY]: `${EXPIRY_DAYS}d` }),
    };
    const schema = evolve(undefined, narrow.shape);
    await commit(openLog(client), () => ({ operation: 'CREATE TABLE', schema, properties }));
  };
  const doing =
    (...deeds: ((typeof ARRIVALS)[number] | (typeof CORRECTIONS)[number] | 'read')[]) =>
    async (connect: () => Client) => {
      const actor = new Actor(stage, connect);
      for (const deed of deeds) {
        await actor.pause();
        await actor[deed]();
      }
    };
  const [arrival, correction] = [() => random.pick(ARRIVALS), () => random.pick(CORRECTIONS)];

  try {
    if (history.expires || random.below(2)) await world.run([create]);
    await world.run([doing('upload', arrival()), doing('upload')]);
    for (let phase = 0; phase < 2; phase++) {
      world.faultOdds = random.pick([0, 0.01, 0.03]);
      await world.run([
        doing(arrival(), arrival()),
        doing(correction(), arrival()),
        doing(correction(), 'read'),
        doing(random.pick(['maintain', arrival()])),
      ]);
      // Past the age of orphans; or also that of every txn, tombstone and log file.
      world.now += random.pick([0, 0, 2 * DAY, 40 * DAY]);
    }
    // Every event comes at last, and once more if it has come before.
    world.faultOdds = 0;
    const events = bucket.sent.filter(({ onPurpose }) => !onPurpose);
    await world.run([(connect) => new Actor(stage, connect).deliver(events, true)]);
    await verify(history, openLog({ store: world.direct, clock: { now: () => world.now, sleep: async () => {} } }));
  } catch (error) {
    (error as Error).stack += `\n${story(history)}`;
    throw error;
  }
  return [...world.injected, ...observer.versions.map(({ commitInfo }) => commitInfo.operation as string)];
}

/** What was sent, committed and answered, for whoever has to find the fault. */
function story({ reuploadReplaces, sent, versions, answers }: History): string {
  const uploads = sent.map(({ order, key, content, after, asksReplace, time, object }) => {
    const facts = [`ids ${content.rows.map(({ id }) => id)}`, `after version ${after}`, `at ${time}`, object.versionId];
    const answered = answers.flatMap((it) =>
      it.sent.order === order ? `${it.at}${it.isRejected ? ' rejected' : ''}` : [],
    );
    return `upload ${order} to ${key}${asksReplace ? ' --replace' : ''}: ${facts.join(', ')}; answered at ${answered}`;
  });
  const commits = versions.map(({ task, time, commitInfo: { operation, operationParameters, wirelake } }, version) => {
    const taken = (wirelake?.receipts ?? []).map((it: any) => [it.key, it.uploadedAt, it.sequencer, it.effect]);
    const details = JSON.stringify([operationParameters, ...taken]);
    return `version ${version} at ${time}: ${operation} by ${task.kind} from ${task.from} ${details}`;
  });
  return [`reupload: ${reuploadReplaces ? 'replace' : 'append'}`, ...uploads, ...commits].join('\n');
}

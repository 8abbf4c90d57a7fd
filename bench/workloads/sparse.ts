import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Random } from '../support/random';
import { CACHE, type Workload } from '../support/workload';

const OPTIONAL_FIELDS = 400;

/** The types that the fields take in turn. */
const TYPES: readonly [string, (random: Random) => unknown][] = [
  ['int64', ({ below }) => BigInt(below(1_000_000))],
  ['string', ({ below }) => `state-${below(25)}`],
  ['double', ({ below }) => below(100_000) / 100],
  ['int32', ({ below }) => below(100)],
  ['bool', ({ below }) => below(2) === 0],
  ['string', ({ hex }) => hex(12)],
  ['float', ({ next }) => next()],
];

/** Hundreds of optional fields, of which a record sets about ten. Some fields are far more common than others. */
export function sparse(): Workload {
  const fields = Array.from(
    { length: OPTIONAL_FIELDS },
    (_, at) => `  optional ${TYPES[at % TYPES.length][0]} f${at} = ${at + 3};\n`,
  );
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(
    join(CACHE, 'sparse.proto'),
    `syntax = "proto3";\npackage bench;\nmessage Report {\n  int64 id = 1;\n  string device = 2;\n${fields.join('')}}\n`,
  );
  return {
    name: 'sparse',
    folder: CACHE,
    message: 'bench.Report',
    record(random, index) {
      const set = Array.from({ length: 5 + random.below(11) }, () => Math.floor(OPTIONAL_FIELDS * random.next() ** 2));
      return {
        id: BigInt(1 + index),
        device: `device-${random.below(20_000)}`,
        ...Object.fromEntries(set.map((at) => [`f${at}`, TYPES[at % TYPES.length][1](random)])),
      };
    },
  };
}

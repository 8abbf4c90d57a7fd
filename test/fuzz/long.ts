import { fuzz } from './fuzz';

/* npm run fuzz -- [records] [first seed] */

const [wanted = 1_000_000, first = 1000] = process.argv.slice(2).map(Number);
const SCHEMAS_AT_ONCE = 20;
const MUTATIONS = 1500;

// Most mutated records are bad, and their stack traces would be a tenth of the time.
Error.stackTraceLimit = 2;

async function main() {
  let records = 0;
  for (let from = first; records < wanted; from += SCHEMAS_AT_ONCE) {
    const seeds = Array.from({ length: SCHEMAS_AT_ONCE }, (_, index) => from + index);
    const tally = await fuzz(seeds, MUTATIONS);
    records += tally.rows + tally.badRecords;
    console.log(`Seeds ${from} to ${seeds.at(-1)}, ${records} records so far:`, JSON.stringify(tally));
  }
}

main();

import { fuzz } from './fuzz';

/* npm run fuzz -- [schemas] [first seed] */

const [schemas = 600, first = 1000] = process.argv.slice(2).map(Number);
const AT_ONCE = 30;
const RUNS = 1500;

async function main() {
  for (let from = first; from < first + schemas; from += AT_ONCE) {
    const seeds = Array.from({ length: Math.min(AT_ONCE, first + schemas - from) }, (_, index) => from + index);
    console.log(`Seeds ${from} to ${seeds.at(-1)}:`, JSON.stringify(await fuzz(seeds, RUNS)));
  }
}

main();

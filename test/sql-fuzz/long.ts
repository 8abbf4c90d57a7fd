import { fuzzSql, newReport } from './fuzz';

/* npm run fuzz:sql -- [statements] [first seed] */

const [statements = 20_000, first = 1000] = process.argv.slice(2).map(Number);
const PER_SEED = 200;

async function main() {
  const report = newReport();
  for (let seed = first; report.counts.statements < statements; seed++) {
    await fuzzSql(seed, Math.min(PER_SEED, statements - report.counts.statements), report);
    for (const finding of report.findings.splice(0)) {
      console.log(`${finding}\n`);
      process.exitCode = 1;
    }
    console.log(`Up to seed ${seed}:`, JSON.stringify(report.counts));
  }
}

main();

import crypto from 'node:crypto';
import { correctedTables, runCorrections } from './corrections/schedule';
import { runSchedule, simulatedTables } from './schedule';

/* npm run simulate -- [schedules] [first seed] [ingests | corrections]
   With KEEP_GOING=1 it does not stop at the first schedule that fails. */

const [schedules = 10_000, first = 0] = process.argv.slice(2, 4).map(Number);
const only = process.argv[4];

/** Files are listed in the order of their random names, so a seed repeats only if the names do. */
function seedNames(seed: number) {
  let count = 0;
  crypto.randomUUID = () => {
    const hex = crypto.createHash('md5').update(`${seed} ${count++}`).digest('hex');
    return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') as crypto.UUID;
  };
}

async function main() {
  const [definitions, tables] = [simulatedTables(), correctedTables()];
  const kinds = Object.entries({
    ingests: (seed: number) => runSchedule(definitions, seed),
    corrections: (seed: number) => runCorrections(tables, seed),
  }).filter(([kind]) => only === undefined || kind === only);
  if (kinds.length === 0) throw new Error(`There are ingests and corrections, and no ${only}.`);

  const injected: Record<string, number> = {};
  const committed: Record<string, number> = {};
  for (let seed = first; seed < first + schedules; seed++) {
    for (const [kind, run] of kinds) {
      seedNames(seed);
      const events = await run(seed).catch((error) => {
        process.stderr.write(`Schedule ${seed} of ${kind} failed: ${error.stack}\n`);
        if (!process.env.KEEP_GOING) process.exit(1);
        process.exitCode = 1;
        return [];
      });
      for (const event of events) {
        const counts = event === event.toUpperCase() ? committed : injected;
        counts[event] = (counts[event] ?? 0) + 1;
      }
    }
    if ((seed - first) % 500 === 499) process.stderr.write(`${seed - first + 1} schedules\n`);
  }
  console.log(JSON.stringify({ schedules, injected, committed }));
}

main();

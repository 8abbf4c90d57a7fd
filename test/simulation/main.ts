import { runSchedule, simulatedTables } from './schedule';

/* npm run simulate -- [schedules] [first seed] */

const [schedules = 10_000, first = 0] = process.argv.slice(2).map(Number);

async function main() {
  const definitions = simulatedTables();
  const injected: Record<string, number> = {};
  for (let seed = first; seed < first + schedules; seed++) {
    const faults = await runSchedule(definitions, seed).catch((error) => {
      process.stderr.write(`Schedule ${seed} failed: ${error.stack}\n`);
      process.exit(1);
    });
    for (const fault of faults) injected[fault] = (injected[fault] ?? 0) + 1;
    if ((seed - first) % 500 === 499) process.stderr.write(`${seed - first + 1} schedules\n`);
  }
  console.log(JSON.stringify({ schedules, injected }));
}

main();

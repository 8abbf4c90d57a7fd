import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Duration, Size } from 'aws-cdk-lib';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { RollupSettings } from '../config/rollup-config';
import { ConfigError } from '../schema/errors';
import type { TableDefinition } from '../schema/table-schema';
import { grantObjects } from './buckets';
import { writeBundle } from './bundle';
import { createLakeFunction, type Lake } from './lake-function';

type Rollups = Readonly<Record<string, RollupSettings>>;

/** Has DuckDB bind each rollup's SQL to the tables' columns, so that a mistake fails the synth. */
export function checkRollups(rollups: Rollups, definitions: Readonly<Record<string, TableDefinition>>): void {
  const folder = mkdtempSync(join(tmpdir(), 'wirelake-check-'));
  try {
    writeBundle(
      { entries: { index: 'lib/rollup/check-main.ts' }, platform: `${process.platform}-${process.arch}` },
      folder,
    );
    const shapes = Object.fromEntries(Object.entries(definitions).map(([name, { shape }]) => [name, shape]));
    const mistake = execFileSync(process.execPath, [join(folder, 'index.js')], {
      input: JSON.stringify({ shapes, rollups }),
      encoding: 'utf8',
    });
    if (mistake) throw new ConfigError(mistake);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** A function that refreshes the rollup that its event names, and a schedule for each. It can write only rollups. */
export function createRollupFunction(lake: Lake, rollups: Rollups): LambdaFunction {
  const handler = createLakeFunction(lake, 'Rollup', {
    description: 'Wirelake: refreshes a rollup',
    entries: { index: 'functions/rollup.ts' },
    files: { 'rollups.json': JSON.stringify(rollups) },
    access: ['read'],
    memorySize: lake.props.rollupMemorySize ?? 3008,
    ephemeralStorageSize: Size.gibibytes(10),
    timeout: Duration.minutes(15),
  });
  grantObjects(
    handler,
    lake.bucket,
    Object.keys(rollups).map((name) => `tables/${name}`),
    ['put', 'delete'],
  );
  for (const [rollup, { schedule }] of Object.entries(rollups)) {
    const target = new LambdaTarget(handler, { event: RuleTargetInput.fromObject({ rollup }) });
    new Rule(lake.scope, `RollupSchedule-${rollup}`, { schedule: Schedule.expression(schedule), targets: [target] });
  }
  return handler;
}

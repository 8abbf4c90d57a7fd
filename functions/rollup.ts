import { Logger } from '@aws-lambda-powertools/logger';
import type { Context } from 'aws-lambda';
import type { RollupSettings } from '../lib/config/rollup-config';
import { refreshRollup } from '../lib/rollup/refresh';
import { s3Store } from '../lib/storage/s3-store';
import { bundledJson, setting } from './lake';

const MIB = 1024 * 1024;
/** The rest of the function's disk is for what DuckDB spills. */
const SCAN_BYTES = 6 * 1024 * MIB;

const logger = new Logger();

export async function handler({ rollup, full }: { rollup: string; full?: boolean }, context: Context): Promise<void> {
  logger.addContext(context);
  const rollups = bundledJson<Record<string, RollupSettings>>('rollups.json');
  if (!Object.hasOwn(rollups, rollup))
    throw new Error(`The event names no rollup of this lake: ${JSON.stringify(rollup)}.`);
  const limits = {
    scanBytes: SCAN_BYTES,
    memoryBytes: Math.floor(((Number(context.memoryLimitInMB) || 2048) * MIB) / 2),
    milliseconds: Math.floor(0.9 * context.getRemainingTimeInMillis()),
  };
  const refresh = await refreshRollup(s3Store({ bucket: setting('LAKE_BUCKET') }), rollup, rollups[rollup], {
    full,
    limits,
  });
  logger.info('Rollup refreshed', { rollup, ...refresh });
}

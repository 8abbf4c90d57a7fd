import * as z from 'zod';
import { ConfigError } from '../schema/errors';
import { CHOICES } from './choices';
import { parseSettings, TABLE_NAME } from './table-config';

/** A table that is the result of a query, in `wirelake.json` and in the construct's props alike. */
export interface RollupConfig {
  /** One SELECT over the lake's tables and the rollups before this one. Its lines may be given as a list. */
  readonly sql: string | readonly string[];
  /**
   * As for a table, over the result's columns. With a time grain of a source, only what changed is computed again.
   * @default - no partitions
   */
  readonly partitionBy?: readonly string[];
  /** @default - no order */
  readonly sortBy?: readonly string[];
  /**
   * When a deployed lake refreshes it: an EventBridge `rate(...)` or `cron(...)` expression.
   * @default 'rate(1 hour)'
   */
  readonly schedule?: string;
  /** @default 'zstd' */
  readonly compression?: 'zstd' | 'snappy' | 'gzip' | 'none';
}

const sql = 'one SELECT, as a string or a list of lines';
const schedule = 'an expression such as "rate(1 hour)", "rate(15 minutes)" or "cron(0 3 * * ? *)"';
const list = z.array(z.string('text'), 'a list, such as ["day(hour)"]').default([]);

const rollupSchema = z.strictObject(
  {
    sql: z.union([z.string(), z.array(z.string())], sql).transform((text) => [text].flat().join('\n')),
    partitionBy: list,
    sortBy: list,
    schedule: z
      .string(schedule)
      .regex(/^(rate\((1 (minute|hour|day)|([2-9]|[1-9]\d+) (minute|hour|day)s)\)|cron\(\S+( \S+){5}\))$/, schedule)
      .default('rate(1 hour)'),
    compression: z.literal(CHOICES.compression, `one of ${CHOICES.compression.join(', ')}`).default('zstd'),
  } satisfies Record<keyof RollupConfig, z.ZodType>,
  'an object, such as { "sql": "SELECT ..." }',
);

export type RollupSettings = z.output<typeof rollupSchema>;

/** Checks the rollups' names and settings, but not yet their SQL. */
export function parseRollups(rollups: unknown = {}, tables: readonly string[]): Record<string, RollupSettings> {
  if (typeof rollups !== 'object' || rollups === null || Array.isArray(rollups)) {
    throw new ConfigError('rollups must be an object, such as { "hourly": { "sql": "SELECT ..." } }.');
  }
  const entries = Object.entries(rollups).map(([name, config]) => {
    try {
      if (!TABLE_NAME.test(name))
        throw new ConfigError('Its name must be lower-case letters, digits and underscores, starting with a letter.');
      if (tables.includes(name)) throw new ConfigError('A table has that name. Give it another.');
      return [name, parseSettings(rollupSchema, config)];
    } catch (error) {
      throw error instanceof ConfigError ? new ConfigError(`Rollup "${name}": ${error.message}`) : error;
    }
  });
  return Object.fromEntries(entries);
}

import * as z from 'zod';
import { INPUT_SETTINGS, type InputFormat, type InputSettings, SCHEMA_FILES } from '../formats/registry';
import { ConfigError } from '../schema/errors';
import { suggestName } from '../schema/field-path';
import { LIMITS } from '../schema/limits';
import type { Framing } from '../schema/table-schema';
import { CHOICES } from './choices';

/** One table's settings, in `wirelake.json` and in the construct's props alike. */
export interface TableConfig extends InputSettings {
  /** A `.proto` file, a folder of them (the import root, or a buf module), a binary descriptor set, a `.thrift` or an `.avsc` file. */
  readonly schema: string;
  /**
   * More folders that imports are relative to.
   * @default - the schema's folder and those above it
   */
  readonly importPaths?: readonly string[];
  /**
   * How records are serialized.
   * @default - the schema's own format
   */
  readonly input?: InputFormat;
  /**
   * The type of each record: its full name, or a short one if that is unique.
   * @default - the schema's only message
   */
  readonly message?: string;
  /**
   * How records follow one another in an upload.
   * @default - `varint` for protobuf, and otherwise `none`
   */
  readonly framing?: Framing;
  /**
   * A repeated message field whose elements become the rows, or a path to one: `resource_spans.scope_spans.spans`.
   * The other fields along it go to the `_parent` column.
   * @default - each record is a row
   */
  readonly rows?: string;
  /**
   * For the path of a protobuf `Any` field, the types that each get a struct in it: `{ events: ['shop.Buy'] }`.
   * @default - payloads stay bytes, in `value`
   */
  readonly unpack?: Readonly<Record<string, readonly string[]>>;
  /**
   * Field paths, or time grains in UTC: `region`, `day(started_at)`, `hour(created, ms)`, `day(_uploaded_at)`.
   * @default - no partitions
   */
  readonly partitionBy?: readonly string[];
  /**
   * Field paths that order the rows in each file, so that filters on them skip more.
   * @default - the order of the upload
   */
  readonly sortBy?: readonly string[];
  /**
   * Field paths that get Parquet bloom filters: ids that are looked up but not sorted by. They may be repeated.
   * @default - no bloom filters
   */
  readonly lookupBy?: readonly string[];
  /**
   * The Parquet codec.
   * @default 'zstd'
   */
  readonly compression?: 'zstd' | 'snappy' | 'gzip' | 'none';
  /**
   * Parquet dictionary encoding; `auto` decides for each column.
   * @default 'auto'
   */
  readonly dictionary?: 'auto' | boolean;
  /**
   * Whether an enum is stored as its name or its number.
   * @default 'name'
   */
  readonly enums?: 'name' | 'number';
  /**
   * Whether a Timestamp is a timestamp column in microseconds, or a struct of seconds and nanos.
   * @default 'micros'
   */
  readonly timestamps?: 'micros' | 'exact';
  /**
   * How often one message type may occur on a path. Deeper messages are kept serialized.
   * @default 2
   */
  readonly recursionDepth?: number;
  /**
   * What becomes of a record with fields that the schema lacks: kept whole in `_raw`, stored without them, or bad.
   * @default 'keep'
   */
  readonly unknownFields?: 'keep' | 'drop' | 'reject';
  /**
   * Whether a bad record is set aside while the rest commits, or rejects its whole upload.
   * @default 'quarantine'
   */
  readonly badRecords?: 'quarantine' | 'reject-upload';
  /**
   * Whether new bytes at a known key add to that key's rows, or take their place. With `replace`, whoever may upload
   * can remove rows.
   * @default 'append'
   */
  readonly reupload?: 'append' | 'replace';
  /**
   * Hours or days, such as `90d`: maintenance drops the time partitions that ended longer ago. Needs a time partition.
   * @default 'never'
   */
  readonly expireAfter?: string;
}

const text = (what: string): z.ZodString => z.string(what).min(1, what);
const texts = (what: string): z.ZodDefault<z.ZodArray<z.ZodString>> => z.array(text('text'), what).default([]);
const oneOf = <const T extends readonly (string | boolean)[]>(values: T): z.ZodLiteral<T[number]> =>
  z.literal(values, `one of ${values.map((value) => JSON.stringify(value)).join(', ')}`);
const inputSettings = Object.fromEntries(
  Object.entries(INPUT_SETTINGS).map(([key, { choices, text: [pattern, words] = [/./, 'text'] }]) => [
    key,
    (choices ? oneOf(choices) : z.string(words).regex(pattern, words)).optional(),
  ]),
) as unknown as { [Key in keyof InputSettings]-?: z.ZodOptional<z.ZodType<InputSettings[Key]>> };
const depth = `a whole number from 1 to ${LIMITS.columnNesting}`;
const types = 'a list of message names, such as ["shop.Buy"]';
// No minutes: `6m`, meant as months, would empty the table.
const age = 'a whole number of hours or days, such as "36h" or "90d", or "never"';

/** Each error message is what the key takes. */
const tableSchema = z.strictObject(
  {
    schema: text(`the path of ${SCHEMA_FILES}`),
    importPaths: texts('a list of folders, such as ["proto"]'),
    input: oneOf(CHOICES.input).optional(),
    message: text('a message name, such as "telco.Call"').optional(),
    framing: oneOf(CHOICES.framing).optional(),
    ...inputSettings,
    rows: text('the name of a repeated message field').optional(),
    unpack: z
      .record(
        z.string(),
        z.array(text('a message name'), types).min(1, types),
        'an object, such as { "events": ["shop.Buy"] }',
      )
      .optional(),
    partitionBy: texts('a list, such as ["day(started_at)", "region"]'),
    sortBy: texts('a list of field paths, such as ["subscriber_id"]'),
    lookupBy: z.array(text('text'), 'a list of field paths, such as ["trace_id"]').optional(),
    compression: oneOf(CHOICES.compression).default('zstd'),
    dictionary: oneOf(CHOICES.dictionary).default('auto'),
    enums: oneOf(CHOICES.enums).default('name'),
    timestamps: oneOf(CHOICES.timestamps).default('micros'),
    recursionDepth: z.int(depth).min(1, depth).max(LIMITS.columnNesting, depth).default(2),
    unknownFields: oneOf(CHOICES.unknownFields).default('keep'),
    badRecords: oneOf(CHOICES.badRecords).default('quarantine'),
    reupload: oneOf(CHOICES.reupload).optional(),
    expireAfter: z
      .string(age)
      .regex(/^(\d{1,6}[hd]|never)$/, age)
      .optional(),
  } satisfies Record<keyof TableConfig, z.ZodType>,
  'an object, such as { "schema": "call.proto" }',
);

/** A `TableConfig` with its defaults filled in. */
export type TableSettings = z.output<typeof tableSchema>;

export function parseTableConfig(config: unknown): TableSettings {
  return parseSettings(tableSchema, config);
}

/** Checks settings against a validator whose error messages say what each key takes. */
export function parseSettings<Schema extends z.ZodObject>(schema: Schema, config: unknown): z.output<Schema> {
  const result = schema.safeParse(config, { reportInput: true });
  if (result.success) return result.data;
  const keys = Object.keys(schema.shape);
  throw new ConfigError([...new Set(result.error.issues.flatMap((issue) => describeIssue(issue, keys)))].join('\n'));
}

function describeIssue(issue: z.core.$ZodIssue, keys: readonly string[]): string[] {
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => `There is no setting "${key}". ${suggestName(key, keys)}`);
  }
  const [key = 'The table', index] = issue.path.map(String);
  const found = issue.input === undefined ? 'missing' : JSON.stringify(issue.input);
  return [`${key}${index === undefined ? '' : `[${index}]`} is ${found}, but must be ${issue.message}.`];
}

/** Safe as a folder on any file system, as a SQL name and as a Glue table. */
export const TABLE_NAME = /^(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z][a-z0-9_]{0,127}$/;

/** Applies `action` to each of the named tables, and puts the table's name on any `ConfigError`. */
export function mapTables<T>(tables: unknown, action: (config: TableConfig) => T): Record<string, T> {
  if (typeof tables !== 'object' || tables === null || Array.isArray(tables) || Object.keys(tables).length === 0) {
    throw new ConfigError('tables must name at least one table, such as { "calls": { "schema": "call.proto" } }.');
  }
  const entries = Object.entries(tables).map(([name, config]) => {
    try {
      if (TABLE_NAME.test(name)) return [name, action(config)];
      throw new ConfigError(
        'A table name is 1 to 128 lower-case letters, digits and underscores, starts with a letter, ' +
          'and is not a Windows device name such as "con". Rename it, as in "call_records".',
      );
    } catch (error) {
      throw error instanceof ConfigError ? new ConfigError(`Table "${name}": ${error.message}`) : error;
    }
  });
  return Object.fromEntries(entries);
}

import type { Column } from '../schema/column';
import type { Language, RecordRun } from '../schema/format';
import type { Notices } from '../schema/notices';
import type { Framing, IngestOptions, SourceSchema, Unpack } from '../schema/table-schema';

/** A setting that only some inputs have. It is also a flag, and reaches the input's reader in `IngestOptions`. */
export interface InputSetting {
  readonly flag: string;
  readonly help: string;
  /** Its values; or else a pattern for them, and that in words. */
  readonly choices?: readonly string[];
  readonly text?: readonly [pattern: RegExp, words: string];
}

/** The values that `InputSetting`s take. */
export type ValuesOf<Settings> = {
  readonly [Key in keyof Settings]?: Settings[Key] extends { choices: readonly (infer Value)[] } ? Value : string;
};

/** One serialization of records. */
export interface InputEntry {
  /** Its default framing, if it takes the `framing` setting. One that has no `none` here cannot do without. */
  readonly framing?: Framing;
  /** Whether a record can hold many rows, as the `rows` setting asks. */
  readonly hasRows?: true;
  readonly settings?: Readonly<Record<string, InputSetting>>;
}

/** The settings of a table that bear on its columns. Paths are absolute. */
export interface SchemaSettings {
  readonly schema: string;
  readonly importPaths: readonly string[];
  readonly message?: string;
  /** Without `message`, take the one message that no other holds. */
  readonly guessMessage?: boolean;
  readonly rows?: string;
  readonly unpack?: Unpack;
  readonly enums: 'name' | 'number';
  readonly timestamps: 'micros' | 'exact';
  readonly recursionDepth: number;
  /** Is told what compiling left out. */
  onNote?(note: string): void;
}

/** The settings that choose the columns of a given schema. */
export type Mapping = Pick<SchemaSettings, 'enums' | 'timestamps' | 'recursionDepth' | 'unpack'>;

/** A table's stored schema, in place of its files. */
export interface ReopenedSchema {
  /** The settings that only the language can tell from it. */
  readonly settings: Partial<Pick<SchemaSettings, 'rows' | 'timestamps' | 'unpack'>>;
  /** Without `unpack`, that stays as it is stored. */
  compile(mapping: Mapping): CompiledSchema;
}

export interface CompiledSchema {
  readonly source: SourceSchema;
  readonly fields: readonly Column[];
  /** The dotted paths of the timestamps that are stored as structs of `seconds` and `nanos`. */
  readonly exactTimestamps?: ReadonlySet<string>;
}

/** A format with a schema language. Its functions load their code when called, so the list of formats is cheap. */
export interface LanguageEntry {
  /** As stored schemas name it. */
  readonly language: string;
  /** What `schema` may be, for messages. */
  readonly schemaFiles: string;
  /** Matches the paths of its schemas. The one language without this takes every other path. */
  readonly schemaPath?: RegExp;
  /** The usual one first. */
  readonly inputs: Readonly<Record<string, InputEntry>>;
  /** Must load `./compile-schema`: the functions' bundles leave out the files of that name. */
  compile(settings: SchemaSettings): CompiledSchema;
  /** Likewise. A language lacks it if its stored schema is the columns alone. */
  reopen?(source: SourceSchema, columns: readonly Column[]): ReopenedSchema;
  open(source: SourceSchema): Language;
}

/** A text format, which fits a schema of any language. Each of its records is a JSON object. */
export interface TextEntry {
  readonly inputs: Readonly<Record<string, InputEntry>>;
  records(
    input: AsyncIterable<Uint8Array>,
    options: IngestOptions,
    columns: readonly Column[],
    language: Language,
    notices?: Notices,
  ): AsyncIterable<RecordRun>;
}

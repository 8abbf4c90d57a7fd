import type { Column, Value } from './column';
import type { Notices } from './notices';
import type { RowBuffers } from './row-buffers';
import type { IngestOptions } from './table-schema';

/** Bytes that did not become a row. */
export interface BadRecord {
  /** Where its frame starts in the upload, after decompression. */
  readonly offset: number;
  readonly reason: string;
  readonly bytes: Uint8Array;
  /** It says that it is of another type than the table's, and so is no sign that the upload is misread. */
  readonly isOtherType?: true;
}

/** Consecutive records, one for each row: record `i` is `bytes[starts[i]..ends[i]]`. Valid until the next run is asked for. */
export interface RecordRun {
  readonly bytes: Uint8Array;
  readonly count: number;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** Each record's `BadRecord.offset`. */
  readonly offsets: Float64Array;
  /** What could not be framed, such as a last record cut short. These own their bytes. */
  readonly bad: readonly BadRecord[];
}

/** Bits that a decoder returns for a record that it has read. */
export const DECODED = {
  /** It holds fields that the schema lacks. */
  unknownFields: 1,
  /** A timestamp had digits below the microsecond. */
  cutNanoseconds: 2,
  /** Some other value does not fit its column exactly. */
  inexact: 4,
  /** It holds fields, but none that the schema has: a sign of another message type. */
  foreign: 8,
  /** Its writer has a wider schema: a number is too large for its field, or a field has more values than it can hold. */
  ahead: 16,
} as const;

/**
 * Decodes `bytes[start..end]` into row `row`, and returns `DECODED` bits or throws `BadRecordError`. It writes every
 * buffer at that row, so decoding the next record into the same row leaves no trace of one that failed.
 */
export type RecordDecoder = (bytes: Uint8Array, start: number, end: number, row: number) => number;

/** Turns one row, the values of the columns that the writer was made for, into text or bytes. */
export type RowWriter<Output> = (row: readonly Value[], raw?: Uint8Array | null) => Output;

/** One key of a JSON object. */
export interface Member {
  readonly key: string;
  /** Where its value lies in the struct. */
  readonly index: number;
  /** What null stands for. A member that is still null is left out. */
  readonly absent: Value;
  readonly print: (value: Value) => string;
  /** Leaves an empty list out. */
  readonly omitEmpty?: boolean;
}

/** `members` are given where a row without a kept record is just the object of them. */
export type JsonWriter = RowWriter<string> & { readonly members?: readonly Member[] };

/** One field of a protobuf message, whose value lies at `index` in the row. */
export interface MessageField {
  readonly index: number;
  readonly tag: number;
  /** Where it is one plain value after `tag`. A `choice` has few values. */
  readonly form?: 'string' | 'varint' | 'float' | 'double' | 'choice';
  /** With its tag. Empty where the field is left out. */
  encode(value: Value): Uint8Array;
}

/** A row without a kept record is its `fields`, one after another. */
export type MessageWriter = RowWriter<Uint8Array> & { readonly fields?: readonly MessageField[] };

/** Like `RecordDecoder`. Long numbers are strings in `exact`, and doubles in `parsed`. */
export type JsonDecoder = (exact: Record<string, unknown>, row: number, parsed: Record<string, unknown>) => number;

/** Reads JSON without making objects. It takes only what is surely good, and spelt in a usual way. */
export interface PlainJson {
  /** Writes a record in the language's own serialization at the start of `bytes`, and returns its length, or -1. */
  transcode(json: Uint8Array, start: number, end: number): number;
  readonly bytes: Uint8Array;
  /** The `DECODED` bits that only the JSON of that record shows. */
  flags(): number;
}

/** JSON that stands for a language's own serialization, and is read by turning it into that. */
export interface JsonForm {
  plain(): PlainJson;
  /** Takes every spelling, says why a record is bad, and hands the bytes of any other to `decode`. */
  decoder(decode: RecordDecoder): JsonDecoder;
}

type RecordSpans = Pick<RecordRun, 'bytes' | 'starts' | 'ends'>;

/** Records in the language's own serialization, at the indexes of their text. Valid until the next are asked for. */
export interface Transcoded extends RecordSpans {
  /** The `DECODED` bits that only the text shows. */
  readonly flags: Uint8Array;
  /** Why some are bad. Those are empty. */
  readonly bad: ReadonlyMap<number, string>;
}

export type Transcoder = (text: RecordSpans) => Transcoded;

/** What a key of a JSON object is to the schema: undefined if it is unknown. A map's keys have no `name`. */
export type JsonKeys = (
  key: string,
  holder?: Readonly<Record<string, unknown>>,
) => { readonly name?: string; readonly keys?: JsonKeys } | undefined;

/** What one schema language brings. What it leaves out goes by the column types alone. */
export interface Language
  extends Pick<Format, 'records' | 'decoder'>,
    Partial<Omit<Format, 'records' | 'decoder' | 'keptPrefix' | 'transcoder'>> {
  /** The one byte of `Format.keptPrefix`. */
  keptPrefix?(input: string): number;
  jsonForm?(): JsonForm;
  /** Splits records that are JSON into one for each row, where a record can hold many. */
  jsonRows?(runs: AsyncIterable<RecordRun>, notices?: Notices): AsyncIterable<RecordRun>;
  /** The keys that `jsonForm` knows. */
  jsonKeys?(): JsonKeys;
}

/** One table's schema, in any input format: its bytes to columns and back. */
export interface Format {
  /**
   * Splits a decompressed upload into records, and adds to `notices` what it guessed, skipped or dropped. Throws
   * `RejectedUploadError` when it is framed some other way.
   */
  records(
    input: AsyncIterable<Uint8Array>,
    options: IngestOptions,
    columns: readonly Column[],
    notices?: Notices,
  ): AsyncIterable<RecordRun>;
  /**
   * A decoder of `input` into `buffers`, whose columns are any part of the table's tree. Without `input`, it decodes
   * the values of `_raw`. It gives `_source`, `_raw` and `_uploaded_at` no value.
   */
  decoder(buffers: RowBuffers, input?: string): RecordDecoder;
  /** Undefined unless `input` is text, and the language has a `JsonForm`. */
  transcoder(input: string): Transcoder | undefined;
  /** Names the fields for which a record of `input` decodes as `DECODED.ahead`, in languages where one can. */
  aheadFinder?(columns: readonly Column[], input: string): (record: Uint8Array) => readonly string[];
  /**
   * Names, each once, what the schema lacks in a record of `input` that has just decoded as `DECODED.unknownFields`:
   * `field number 7 of shop.Item (in items)`. It may be asked about every record of an upload. Undefined for
   * an input whose `records` says that for the whole file.
   */
  unknownFinder?(columns: readonly Column[], input: string): ((record: Uint8Array) => Iterable<string>) | undefined;
  /** The bytes that stand before a record of `input` in `_raw`, where they are needed to tell inputs apart. */
  keptPrefix(input: string): readonly number[];
  /**
   * Writes rows of `columns`, any part of the table's tree, as JSON objects. A caller that selected every visible
   * column passes each row's `_raw` too, and a record kept there is written from it.
   */
  jsonWriter(columns: readonly Column[]): JsonWriter;
  /** The same, as serialized protobuf messages of the row type, without a length prefix. Only protobuf tables have it. */
  messageWriter?(columns: readonly Column[]): MessageWriter;
}

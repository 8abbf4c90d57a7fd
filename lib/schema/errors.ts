/** A mistake in what the user gave. Its message names the place, the cause and the fix, and is safe to show. */
export class WirelakeError extends Error {
  override readonly name: string = this.constructor.name;
}

/** Thrown when a table's settings or schema files are wrong. */
export class ConfigError extends WirelakeError {}

/** Thrown, before anything is written, when a new schema cannot be read together with the table's files. */
export class IncompatibleSchemaError extends WirelakeError {}

/** An `IncompatibleSchemaError` for a schema that the table can take once `migrate` has rewritten its files. */
export class NeedsMigrationError extends IncompatibleSchemaError {}

/** Thrown when an upload cannot be taken at all, and trying the same bytes and settings again cannot help. */
export class RejectedUploadError extends WirelakeError {}

/** Thrown by a decoder for one record that it cannot read. The rest of the upload is unaffected. */
export class BadRecordError extends WirelakeError {}

/** Thrown by a decompressor, after it has given all that it could, when the compressed stream ends too early. */
export class CutShortError extends WirelakeError {}

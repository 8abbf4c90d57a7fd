import { RejectedUploadError } from '../schema/errors';
import type { BadRecord } from '../schema/format';
import { LIMITS } from '../schema/limits';
import type { IngestOptions, SourceSchema } from '../schema/table-schema';
import type { RecordCounts } from './record-encoder';

/** With fewer bad records than this, an upload that also has good ones is given the benefit of the doubt. */
const FEW = 10;

const BINARY_ADVICE = "Check the table's input, message and framing against the file";
const ADVICE: Readonly<Record<string, string>> = {
  csv: "Check the file's headings and cells against the table's fields and their types",
  jsonl: "Check that each record is a JSON object whose keys and values fit the table's fields",
  avro: "Check that the file is whole and that its values fit the table's fields",
};

/** Gathers an upload's bad records, and decides when they are so many that the upload itself is wrong. */
export class BadRecords {
  private readonly records: BadRecord[] = [];
  private bytes = 0;

  constructor(
    private readonly source: SourceSchema,
    private readonly options: IngestOptions,
  ) {}

  add(record: BadRecord): void {
    this.records.push(record);
    this.bytes += record.bytes.length;
    if (this.options.badRecords === 'reject-upload') {
      throw this.rejection('A record cannot be read, and badRecords is "reject-upload"', 'Correct the file');
    }
    if (this.records.length > LIMITS.quarantinedRecords || this.bytes > LIMITS.quarantinedBytes) {
      const limit = `${LIMITS.quarantinedRecords} records or ${LIMITS.quarantinedBytes / 2 ** 20} MiB`;
      throw this.rejection(`More than ${limit} cannot be read, the limit of the quarantine`);
    }
  }

  /** The records to quarantine, in the upload's order, once every record has been counted. */
  finish({ rows, foreign }: RecordCounts): BadRecord[] {
    const good = rows - foreign;
    const bad = this.records.filter(({ isOtherType }) => !isOtherType || good === 0).length + foreign;
    // The rows of a lone record are no separate witnesses: without `rows`, one bad part would reject it.
    const isOneRecord = this.source.rows !== undefined && this.options.framing === 'single';
    if (bad > good && (good === 0 || bad >= FEW || isOneRecord)) {
      throw this.rejection(`${bad} of the upload's ${bad + good} records cannot be read as ${this.source.message}`);
    }
    return this.inOrder();
  }

  private inOrder(): BadRecord[] {
    return this.records.sort((a, b) => a.offset - b.offset);
  }

  private rejection(cause: string, fix = ADVICE[this.options.input] ?? BINARY_ADVICE): RejectedUploadError {
    const [first] = this.inOrder();
    const example = first
      ? `At offset ${first.offset}: ${first.reason.replace(/\.$/, '')}`
      : 'They hold none of its fields';
    return new RejectedUploadError(`${cause}. ${example}. ${fix}, and upload it again.`);
  }
}

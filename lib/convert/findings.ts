import { COUNTED, type Notices } from '../schema/notices';
import type { IngestOptions } from '../schema/table-schema';

/** What the records held that their columns do not. It is plain data, so that it can leave a worker thread. */
export interface Findings {
  /** For each field that the schema lacks, how many records have it. */
  readonly unknown: Map<string, number>;
  /** Records with any such field, quarantined ones too. */
  withUnknown: number;
  /** Rows with a value that its column cannot hold. */
  inexact: number;
  /** Rows kept whole for nanoseconds alone, as where the schema is not protobuf. */
  keptForNanoseconds: number;
}

export function noFindings(): Findings {
  return { unknown: new Map(), withUnknown: 0, inexact: 0, keptForNanoseconds: 0 };
}

export function countUnknown({ unknown }: Findings, name: string, records: number): void {
  const before = unknown.get(name);
  if (before !== undefined || unknown.size < COUNTED) unknown.set(name, (before ?? 0) + records);
}

export function addFindings(total: Findings, part: Findings): void {
  for (const [name, records] of part.unknown) countUnknown(total, name, records);
  total.withUnknown += part.withUnknown;
  total.inexact += part.inexact;
  total.keptForNanoseconds += part.keptForNanoseconds;
}

const UNKNOWN_FATES: Record<IngestOptions['unknownFields'], [kind: string, message: string]> = {
  keep: [
    'kept-whole',
    'kept whole in _raw for fields that the schema lacks; add them to the schema and compaction fills in their ' +
      'columns, or set unknownFields to "drop" to let them go',
  ],
  drop: [
    'dropped-unknown',
    'fields that the schema lacks were dropped, as unknownFields is "drop"; to have them, add them to the schema ' +
      'and take the file again with --replace',
  ],
  reject: [
    'rejected-unknown',
    'quarantined for fields that the schema lacks, as unknownFields is "reject"; add them to the schema and take ' +
      'the file again with --replace',
  ],
};
const NANOSECONDS =
  'kept whole in _raw for timestamps with digits below the microsecond; declare them as nanoseconds to have them in ' +
  'the columns, or set unknownFields to "drop" to let them go';
const INEXACT =
  'kept whole in _raw for a value that its column cannot hold, such as a time outside the years 1 to 9999, a number ' +
  'that a closed enum lacks, text that is not UTF-8, the first value of a JSON key that comes twice, ' +
  'or an Any that is not of the type it names; ' +
  'a query for whole rows gives the value, and only a change ' +
  'to the writer or the schema gets it into a column';

/** Says what the schema lacks, what became of it, and why rows are kept whole. */
export function explainFindings(
  { unknown, withUnknown, inexact, keptForNanoseconds }: Findings,
  { unknownFields }: IngestOptions,
  notices: Notices,
): void {
  for (const [name, records] of unknown) notices.add('unknown-field', `${name} is not in the schema`, records);
  if (withUnknown > 0) notices.add(...UNKNOWN_FATES[unknownFields], withUnknown);
  if (keptForNanoseconds > 0) notices.add('kept-whole', NANOSECONDS, keptForNanoseconds);
  if (inexact > 0) notices.add('kept-whole', INEXACT, inexact);
}

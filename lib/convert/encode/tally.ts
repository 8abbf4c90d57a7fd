import type { EncodedRowGroup } from '../../parquet/encode-row-group';
import type { Column } from '../../schema/column';
import { DECODED, type Format } from '../../schema/format';
import type { IngestOptions } from '../../schema/table-schema';
import { countUnknown, type Findings, noFindings } from '../findings';

export interface RecordCounts {
  rows: number;
  /** Rows whose record is kept whole in `_raw`. */
  rawRows: number;
  /** Rows with a timestamp that had digits below the microsecond. */
  cutNanoseconds: number;
  /** Records that hold none of the schema's fields, but others. */
  foreign: number;
  /** Rows whose writer has a wider schema. */
  ahead: number;
}

export interface EncodedRecords {
  readonly groups: EncodedRowGroup[];
  readonly counts: RecordCounts;
  /** The fields that `counts.ahead` is about. */
  readonly aheadFields: Set<string>;
  readonly findings: Findings;
  readonly bad: { readonly index: number; readonly reason: string }[];
}

/** The records that are being tallied. */
export interface TalliedRecords {
  original(index: number): Uint8Array;
  /** A number that only records with the same unknown fields share, if one is known. */
  unknownKey?(index: number): number | undefined;
}

/** The `DECODED` bits for which a record is kept in `_raw`, and those for which it is bad. */
export function flagPolicy({ unknownFields }: IngestOptions): { keep: number; refuse: number } {
  const droppable = unknownFields === 'drop' ? 0 : DECODED.unknownFields | DECODED.cutNanoseconds;
  return {
    keep: DECODED.inexact | DECODED.ahead | droppable,
    refuse: unknownFields === 'reject' ? DECODED.unknownFields | DECODED.ahead : 0,
  };
}

/** Name what the flags of a record are about. Each is made on first use. */
export interface Finders {
  ahead(record: Uint8Array): readonly string[];
  unknown(record: Uint8Array): Iterable<string>;
}

export function findersOf(format: Format, columns: readonly Column[], { input }: IngestOptions): Finders {
  let findAhead: Finders['ahead'] | undefined;
  let findUnknown: Finders['unknown'] | undefined;
  return {
    ahead(record): readonly string[] {
      findAhead ??= format.aheadFinder?.(columns, input) ?? ((): [] => []);
      return findAhead(record);
    },
    unknown(record): Iterable<string> {
      findUnknown ??= format.unknownFinder?.(columns, input) ?? ((): [] => []);
      return findUnknown(record);
    },
  };
}

/** In the reason why one record is bad. */
const NAMED_UNKNOWN = 3;
/** An import is a getter, which costs where every record is flagged. */
const FLAG = { ...DECODED };

/** Gathers the row groups of some records, and what their `DECODED` bits say. */
export class Tally {
  private readonly result: EncodedRecords = {
    groups: [],
    counts: { rows: 0, rawRows: 0, cutNanoseconds: 0, foreign: 0, ahead: 0 },
    aheadFields: new Set(),
    findings: noFindings(),
    bad: [],
  };
  /** By `unknownKey`: the fields, and how many records have them that `findings` does not count yet. */
  private readonly alike = new Map<number, { names: string[]; records: number }>();
  /** Of the open row group. */
  private marks = { hasUnknownFields: false, hasCutDigits: false };

  constructor(
    private readonly records: TalliedRecords,
    private readonly finders: Finders,
    private readonly keep: number,
  ) {}

  addBad(index: number, reason: string): void {
    this.result.bad.push({ index, reason });
  }

  /** Adds a record that is bad for its flags. */
  addRefused(index: number, flags: number): void {
    const record = this.records.original(index);
    if (flags & FLAG.unknownFields) {
      const names = this.nameUnknown(index).slice(0, NAMED_UNKNOWN);
      const which = names.length > 0 ? `: ${names.join(', ')}` : '';
      this.result.findings.withUnknown++;
      this.addBad(index, `it has fields that the schema lacks, and unknownFields is "reject"${which}`);
    } else {
      const fields = this.finders.ahead(record).join(', ');
      this.addBad(
        index,
        `it has larger or more values in ${fields} than the schema allows, and unknownFields is "reject"`,
      );
    }
  }

  /** Counts the flags of a row. `keepsDigits` is whether cut digits alone can stand for its record in `_raw`. */
  addFlags(index: number, flags: number, keepsDigits: boolean): void {
    const { counts, findings, aheadFields } = this.result;
    const kept = flags & this.keep;
    if (kept === FLAG.cutNanoseconds && keepsDigits) this.marks.hasCutDigits = true;
    else if (kept !== 0) {
      counts.rawRows++;
      if (kept === FLAG.cutNanoseconds) findings.keptForNanoseconds++;
      if (kept & (FLAG.unknownFields | FLAG.ahead)) this.marks.hasUnknownFields = true;
    }
    if (flags & FLAG.cutNanoseconds) counts.cutNanoseconds++;
    if (flags & FLAG.unknownFields) this.addUnknown(index);
    if (flags & FLAG.inexact) findings.inexact++;
    if (flags & FLAG.foreign) counts.foreign++;
    if (flags & FLAG.ahead) {
      counts.ahead++;
      for (const name of this.finders.ahead(this.records.original(index))) aheadFields.add(name);
    }
  }

  /** Adds the row group of the rows since the last one. */
  addGroup(group: EncodedRowGroup, rows: number): void {
    this.result.groups.push({ ...group, ...this.marks });
    this.result.counts.rows += rows;
    this.marks = { hasUnknownFields: false, hasCutDigits: false };
  }

  finish(): EncodedRecords {
    for (const { names, records } of this.alike.values()) {
      for (const name of names) countUnknown(this.result.findings, name, records);
    }
    return this.result;
  }

  private addUnknown(index: number): void {
    this.result.findings.withUnknown++;
    const key = this.records.unknownKey?.(index);
    const known = key === undefined ? undefined : this.alike.get(key);
    if (known) known.records++;
    else {
      const names = this.nameUnknown(index);
      if (key !== undefined) this.alike.set(key, { names, records: 0 });
    }
  }

  /** Counts the fields of a record that the schema lacks, and returns their names. */
  private nameUnknown(index: number): string[] {
    const names = [...this.finders.unknown(this.records.original(index))];
    for (const name of names) countUnknown(this.result.findings, name, 1);
    return names;
  }
}

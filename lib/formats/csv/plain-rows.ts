import type { Column } from '../../schema/column';
import type { RunBuilder } from '../framing/run-builder';
import { type JsonObject, setField } from './cells';
import { putEmbeddedJson } from './embedded-json';
import { fieldFinder } from './field-names';
import type { Header } from './header';
import { JsonOut, MOST_ESCAPED, Piece } from './json-out';
import { needsHabits } from './keep-habits';
import { failureOf } from './late-columns';
import type { Lines } from './lines';
import { PlainCells } from './plain-cells';
import { type Member, plainMembers } from './plain-members';
import { putPlainNumber, putPlainTime, putPlainWord } from './plain-values';
import { Spellings } from './spellings';

const [COMMA, OPEN, CLOSE, OPEN_LIST, ZERO] = Buffer.from(',{}[0');
const LONGEST_ROW = 1024 * 1024;
const LONGEST_KNOWN = 40;
const MOST_KNOWN = 1024;
/** Thrown for a row that needs the long way, though it may be good. */
const UNUSUAL = new Error('The row is not plain.');

/** Judges the JSON of a row. */
export interface RowCheck {
  /** Quick, where the schema's language has it: true only if it is JSON, has no key twice, and decodes. */
  isPlain?(record: Uint8Array): boolean;
  /** Throws `BadRecordError` if it would not decode. */
  decode(record: Uint8Array): void;
}

/**
 * Writes the JSON of rows straight from their bytes: the very bytes that `rowJson` leads to. It stops before any row
 * that is bad, ambiguous or irregular, or may be no record, so every reason and refusal comes from the long way.
 */
export class PlainRows {
  private readonly cells: PlainCells;
  private readonly out = new JsonOut();
  private readonly fitting: ReturnType<typeof fieldFinder>;
  /** More than a row's keys and brackets take. */
  private readonly keyBytes: number;
  private room = 0;
  /** Whether cells of JSON are copied without being parsed, which leaves the row to be found plain. */
  private copiesJson = false;
  /** A copy of the file's, so that only the long way teaches those. */
  private trial: Spellings;
  private habits = -1;
  private mark = -1;

  static of(header: Header, columns: readonly Column[], spellings: Spellings, check: RowCheck): PlainRows | undefined {
    const members = plainMembers(header.headings);
    const isOneByte = /^[\t!#-~]$/.test(header.delimiter) || (header.delimiter === ' ' && !header.isPadded);
    return members && isOneByte ? new PlainRows(header, columns, members, spellings, check) : undefined;
  }

  private constructor(
    private readonly header: Header,
    columns: readonly Column[],
    private readonly members: readonly Member[],
    private readonly spellings: Spellings,
    private readonly check: RowCheck,
  ) {
    this.cells = new PlainCells(header.headings.length, header.delimiter.charCodeAt(0), header.isPadded);
    this.fitting = fieldFinder(columns);
    this.trial = spellings;
    this.keyBytes = flatten(members).reduce((sum, { key }) => sum + key.length + 8, 2);
  }

  /** Adds the next rows to `run` while they are plain and it has room. Returns how many. */
  addTo(run: RunBuilder, lines: Lines): number {
    const { cells } = this;
    const { bytes } = lines;
    const { count } = run;
    const addRows = (): void => {
      while (!run.full) {
        const end = cells.split(bytes, lines.at);
        if (end < 0 || end - lines.at > LONGEST_ROW || !this.isRecord(bytes)) return;
        this.noteHabits();
        this.room = this.keyBytes + MOST_ESCAPED * (end - lines.at);
        const record = this.checkedJson(bytes);
        const start = run.reserve(record.length);
        run.bytes.set(record, start);
        run.add(start, start + record.length, lines.offset);
        lines.pass(end, cells.breaks);
      }
    };
    try {
      failureOf(addRows);
    } catch (error) {
      if (error !== UNUSUAL) throw error;
    }
    return run.count - count;
  }

  private checkedJson(bytes: Buffer): Uint8Array {
    const { isPlain, decode } = this.check;
    const copied = isPlain && this.rowJson(bytes, true);
    if (copied && isPlain(copied)) return copied;
    const record = this.rowJson(bytes, false);
    decode(record);
    return record;
  }

  private rowJson(bytes: Buffer, copiesJson: boolean): Uint8Array {
    const { out } = this;
    this.copiesJson = copiesJson;
    out.size = 0;
    out.reserve(this.room);
    if (!this.putObject(this.members, bytes)) throw UNUSUAL;
    return new Uint8Array(out.buffer, 0, out.size);
  }

  /** Whether some cell shows that the row is neither blank nor a header. */
  private isRecord(bytes: Buffer): boolean {
    const { starts, ends } = this.cells;
    const { headings } = this.header;
    for (let cell = 0; cell < starts.length; cell++) {
      const first = bytes[starts[cell]];
      if (ends[cell] > starts[cell] && (first - ZERO) >>> 0 <= 9 && first !== headings[cell].text.charCodeAt(0))
        return true;
    }
    return headings.some(({ text }, cell) => {
      const value = this.textOf(bytes, cell).trim();
      return /[^\s\cZ]/.test(value) && value !== text && this.fitting(value).length === 0;
    });
  }

  /** A habit that has been learnt can change how a cell reads. */
  private noteHabits(): void {
    const { spellings } = this;
    if (spellings.known === this.habits && this.trial.known === this.habits) return;
    this.trial = new Spellings(spellings.habits, this.header.delimiter);
    this.habits = spellings.known;
    this.mark = spellings.habits.decimalMark?.charCodeAt(0) ?? -1;
    for (const { known } of flatten(this.members)) known.clear();
  }

  /** Like the methods below, it returns whether there is a value. If not, the caller drops what was written. */
  private putObject(members: readonly Member[], bytes: Buffer): boolean {
    const { out } = this;
    const start = out.size;
    for (const member of members) {
      const before = out.size;
      out.putByte(before === start ? OPEN : COMMA);
      out.putPiece(member.key);
      if (!this.putValue(member, bytes)) out.size = before;
    }
    out.putByte(CLOSE);
    return out.size > start + 1;
  }

  private putValue(member: Member, bytes: Buffer): boolean {
    const { kind, cell } = member;
    if (kind === 'struct') return this.putObject(member.members, bytes);
    const start = this.cells.starts[cell];
    const end = this.cells.ends[cell];
    if (kind === 'text' || kind === 'kept') {
      if (kind === 'kept' && needsHabits(this.textOf(bytes, cell))) throw UNUSUAL;
      this.out.putString(bytes, start, end);
      return end > start || member.keepsEmpty;
    }
    if (kind === 'number' && putPlainNumber(this.out, bytes, start, end, this.mark)) return true;
    if (kind === 'time' && putPlainTime(this.out, bytes, start, end)) return true;
    if (kind === 'binary' && putPlainWord(this.out, bytes, start, end)) return true;
    if (kind === 'json' && this.copiesJson && end > start) {
      const opens = bytes[start] === OPEN || (bytes[start] === OPEN_LIST && member.column?.type.kind !== 'struct');
      if (opens && putEmbeddedJson(this.out, bytes, start, end)) return true;
    }
    if (end - start <= LONGEST_KNOWN) return this.putKnown(member, bytes, start, end);
    return this.putOther(member, bytes) !== '';
  }

  /** Enum values, truth values, dates and words for no value repeat, so each is read once. */
  private putKnown(member: Member, bytes: Buffer, start: number, end: number): boolean {
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 131) + bytes[at]) & 0x3fffffff;
    const known = member.known.get(hash);
    if (known && isSame(known.cell, bytes, start, end)) {
      this.out.reserve(known.json.length + this.room);
      this.out.putPiece(known.json);
      return known.json.length > 0;
    }
    const json = this.putOther(member, bytes);
    if (member.known.size < MOST_KNOWN)
      member.known.set(hash, { cell: Buffer.from(bytes.subarray(start, end)), json: new Piece(json) });
    return json !== '';
  }

  private putOther({ column, cell }: Member, bytes: Buffer): string {
    const holder: JsonObject = Object.create(null);
    setField(holder, [column as Column], this.textOf(bytes, cell), this.trial);
    if (this.trial.known !== this.habits) throw UNUSUAL;
    const json = JSON.stringify(holder[(column as Column).name]) ?? '';
    this.out.putText(json, this.room);
    return json;
  }

  private textOf(bytes: Buffer, cell: number): string {
    return bytes.toString('utf8', this.cells.starts[cell], this.cells.ends[cell]).replaceAll('""', '"');
  }
}

const flatten = (members: readonly Member[]): Member[] => members.flatMap((each) => [each, ...flatten(each.members)]);

function isSame(cell: Buffer, bytes: Buffer, start: number, end: number): boolean {
  if (cell.length !== end - start) return false;
  for (let at = 0; at < cell.length; at++) if (cell[at] !== bytes[start + at]) return false;
  return true;
}

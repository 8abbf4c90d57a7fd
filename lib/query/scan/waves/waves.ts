import type { Chunk } from '../../../parquet/footer';
import type { Column } from '../../../schema/column';
import { narrow } from '../../language/fields';
import { ALWAYS, fieldsIn, type Predicate } from '../../language/predicate';
import { lookUpsIn } from '../../plan/look-ups';
import { TRUE } from '../../plan/outcomes';
import { neededLeaves, type Piece, type Position } from '../../plan/plan';
import { type Pruner, pruner } from '../../plan/prune';
import { hasWitness } from '../../plan/witness';
import type { Part } from '../fetcher';
import { type Inquiry, inquirer } from './bloom-filters';
import { bytesOf, checkBytes, take } from './budget';
import { type ScanContext, spentBytes } from './context';
import { countMatches } from './count-matches';
import type { Fetched } from './scratch-runs';

export interface WaveRules {
  /** Holds for every row that the caller wants. A row group without such a row may be left out. */
  readonly filter?: Predicate;
  /** Called for each file and row group as its turn comes, so it may grow stricter on the way. */
  readonly prune: Pruner;
  /** How many of a piece's rows are of use, where that is not all. */
  readonly rowsOfUse?: (piece: Piece) => number;
  /** How many matching rows will be enough. It only sizes the waves: the caller stops the scan. */
  readonly enough?: number;
  /** Whether the caller will read to the end, so that the whole scan can be held against the limits at the start. */
  readonly whole: boolean;
}

/** A piece, and what is known of its rows before all of it is fetched. */
interface Candidate {
  readonly piece: Piece;
  /** The chunks of the filter's columns; undefined where statistics show that every row matches. */
  readonly tested?: readonly Chunk[];
  /** Once the filter has been evaluated: its count of rows, and the bytes of `tested`. */
  readonly found?: { readonly matches: number; readonly bytes: Fetched['bytes'] };
}

/** About what storage delivers in the 30 ms that a request takes to begin. */
export const ROUND_TRIP_BYTES = 1024 * 1024;
const PIECES_IN_A_WAVE = 256;

/** How a way of ruling pieces out has done so far. */
class Tally {
  private tried = 0;
  private ruledOut = 0;

  add(tried: number, kept: number): void {
    this.tried += tried;
    this.ruledOut += tried - kept;
  }

  /** The share of pieces that it can be hoped to rule out: none, once nearly every one has passed. */
  get hope(): number {
    const share = (this.ruledOut + 1) / (this.tried + 1);
    return share < 1 / 8 ? 0 : share;
  }
}

/**
 * Fetches pieces in order, a round trip at a time. Where the bytes that it may save outweigh a round trip, it first
 * asks their bloom filters, and then reads the filter's columns alone, to leave out the pieces without a match.
 */
export class Waves {
  /** Stacks. Pieces go from the first to the second, unless they are ruled out or fetched at once. */
  private planned: Candidate[] = [];
  private sifted: Candidate[] = [];
  private readonly filter: Predicate;
  private readonly filterColumns: readonly Column[];
  private readonly judge: Pruner;
  private readonly inquire: (piece: Piece) => Inquiry | undefined;
  private readonly tallies = { bloom: new Tally(), columns: new Tally() };
  /** The share of `planned` that may lack a match, as far as bloom filters tell. */
  private doubt = 1;
  private isFirst = true;

  constructor(
    private readonly context: ScanContext,
    private readonly rules: WaveRules,
  ) {
    const { shape } = context;
    this.filter = rules.filter ?? ALWAYS;
    const paths = fieldsIn(this.filter).map(({ path }) => path);
    this.filterColumns = narrow(shape.columns, paths);
    this.judge = pruner(shape, this.filter);
    this.inquire = inquirer(lookUpsIn(shape, this.filter));
  }

  get isEmpty(): boolean {
    return this.planned.length + this.sifted.length === 0;
  }

  /** Takes the pieces that come next, once those before them have been fetched. */
  async plan(pieces: readonly Piece[]): Promise<void> {
    const wanted = pieces.filter((piece) => this.rowsOfUse(piece) > 0);
    this.planned = (await this.askBloomFilters(wanted)).map((piece) => this.candidate(piece)).reverse();
    if (this.rules.whole) this.checkBytes(bytesOf(this.planned.map(leastOf)));
  }

  /** About `budget` bytes of pieces. There may be none. */
  async next(budget: number): Promise<Fetched> {
    // A scan that may stop early must not be refused for what it would never have needed.
    const allowed = this.rules.whole ? budget : Math.min(budget, Math.max(1, this.bytesLeft / 4));
    if (this.sifted.length === 0) await this.readFilterColumns(allowed);
    const wave = this.take(this.sifted, allowed, restOf);
    const bytes = await this.fetch(wave.map(restOf));
    for (const { found } of wave) for (const [chunk, held] of found?.bytes ?? []) bytes.set(chunk, held);
    return { pieces: wave.map(({ piece }) => piece), bytes };
  }

  /** The pieces that their bloom filters leave; all of them, unless asking is worth a round trip. */
  async askBloomFilters(pieces: readonly Piece[]): Promise<readonly Piece[]> {
    this.doubt = 1;
    const inquiries = pieces.map(this.inquire);
    const asked = inquiries.filter((inquiry) => inquiry !== undefined);
    const atStake = bytesOf(pieces.filter((_, index) => inquiries[index])) - bytesOf(asked);
    const hope = bytesOf(pieces) > this.bytesLeft ? 1 : this.tallies.bloom.hope;
    if (!this.isWorthATrip(atStake * hope)) return pieces;

    const bytes = await this.fetch(asked);
    const kept = pieces.filter((_, index) => inquiries[index]?.mayMatch(bytes) ?? true);
    const unasked = pieces.length - asked.length;
    this.tallies.bloom.add(asked.length, kept.length - unasked);
    const doubtful = asked.reduce((sum, { falsePasses }) => sum + falsePasses, unasked);
    this.doubt = Math.min(1, doubtful / Math.max(1, kept.length));
    return kept;
  }

  /** Moves some of `planned` to `sifted`: a wave as it is, or the pieces that prove to have a match. */
  private async readFilterColumns(budget: number): Promise<void> {
    const { context, rules, planned } = this;
    const isTight = bytesOf(planned.map(restOf)) > this.bytesLeft;
    const hope = isTight ? 1 : this.tallies.columns.hope * this.doubt;
    // The first wave may be the last, so it reads no further ahead than it would have anyway.
    const looksAhead = hope > 0 && (rules.whole || !this.isFirst);
    this.isFirst = false;
    const batch = this.take(planned, budget, looksAhead ? leastOf : restOf);
    const open = batch.filter(({ tested }) => tested !== undefined);
    const pieces = open.map(leastOf);
    const atStake = this.bytesAtStake(open);
    // The filter's columns are decoded twice, which a small saving does not pay for.
    if (!this.isWorthATrip(atStake * hope) || (!isTight && atStake < bytesOf(pieces) / 2)) {
      this.sifted = batch.reverse();
      return;
    }

    const bytes = await this.fetch(pieces);
    const counts = await countMatches(context, this.filter, this.filterColumns, { pieces, bytes });
    this.tallies.columns.add(pieces.length, counts.size);
    this.sifted = batch.flatMap((candidate) => withMatches(candidate, counts, bytes)).reverse();
    if (rules.whole) this.checkBytes(bytesOf([...this.sifted.map(restOf), ...planned.map(leastOf)]));
  }

  /** The other columns of the pieces that may have no match, or whose matches may come after there are enough. */
  private bytesAtStake(open: readonly Candidate[]): number {
    let rowsBefore = 0;
    const doubtful = open.filter(({ piece, tested = [] }) => {
      const mayBeSurplus = rowsBefore >= (this.rules.enough ?? Infinity);
      rowsBefore += piece.rows;
      return mayBeSurplus || !hasWitness(piece, tested, this.judge);
    });
    return bytesOf(doubtful.map(restOf)) - bytesOf(doubtful.map(leastOf));
  }

  private candidate(piece: Piece): Candidate {
    const { file, footer, groupIndex, chunks } = piece;
    if (this.judge(file, footer.rowGroups[groupIndex]) === TRUE) return { piece };
    return { piece, tested: neededLeaves(chunks, this.filterColumns).map((leaf) => chunks[leaf]) };
  }

  private take(stack: Candidate[], budget: number, partOf: (candidate: Candidate) => Piece): Candidate[] {
    return take(stack, budget, this.rules.enough ?? Infinity, (candidate) => {
      const { piece, tested, found } = candidate;
      const outcomes = this.rules.prune(piece.file, piece.footer.rowGroups[piece.groupIndex]);
      const rows = this.rowsOfUse(piece);
      if (!(outcomes & TRUE) || rows <= 0) return undefined;
      const matches = outcomes === TRUE && !tested ? rows : Math.min(rows, found?.matches ?? 0);
      return { cost: Math.max(bytesOf([partOf(candidate)]), budget / PIECES_IN_A_WAVE), matches };
    });
  }

  private rowsOfUse(piece: Piece): number {
    return this.rules.rowsOfUse?.(piece) ?? piece.rows;
  }

  private fetch<Range extends Part>(
    parts: readonly { file: Piece['file']; chunks: readonly Range[] }[],
  ): Promise<Map<Range, Uint8Array>> {
    this.checkBytes(bytesOf(parts));
    return this.context.engine.inTime(this.context.fetcher.chunks(parts));
  }

  /** Near the limit on bytes, bytes are dearer than time. */
  private isWorthATrip(saving: number): boolean {
    const { roundTripBytes = ROUND_TRIP_BYTES } = this.context.limits;
    return saving > Math.max(0, Math.min(roundTripBytes, this.bytesLeft / 32));
  }

  private get bytesLeft(): number {
    return (this.context.limits.scanBytes ?? Infinity) - spentBytes(this.context);
  }

  private checkBytes(more: number): void {
    checkBytes(spentBytes(this.context) + more, this.context.limits);
  }
}

/** What must be fetched of a piece even if it has no match. */
function leastOf({ piece, tested = piece.chunks }: Candidate): Piece {
  return { ...piece, chunks: tested };
}

/** What has not been fetched of a piece yet. */
function restOf({ piece, found }: Candidate): Piece {
  return found ? { ...piece, chunks: piece.chunks.filter((chunk) => !found.bytes.has(chunk)) } : piece;
}

function withMatches(candidate: Candidate, counts: ReadonlyMap<Position, number>, all: Fetched['bytes']): Candidate[] {
  if (!candidate.tested) return [candidate];
  const matches = counts.get(candidate.piece.start);
  if (!matches) return [];
  const bytes = new Map(candidate.tested.map((chunk) => [chunk, all.get(chunk) as Uint8Array]));
  return [{ ...candidate, found: { matches, bytes } }];
}

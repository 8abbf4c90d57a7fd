import type { DataFile } from '../../../delta/data-file';
import type { Snapshot } from '../../../delta/snapshot';
import { rowCount } from '../../../delta/statistics';
import type { RowGroup } from '../../../parquet/footer';
import type { Column } from '../../../schema/column';
import type { Predicate } from '../../language/predicate';
import { FALSE, type Outcomes, TRUE } from '../../plan/outcomes';
import { neededLeaves, type Piece, type PlannedFile, type Position, planFiles } from '../../plan/plan';
import { type Pruner, pruner } from '../../plan/prune';
import { bytesOf } from '../waves/budget';
import type { ScanContext } from '../waves/context';
import { openFiles } from '../waves/open-files';
import { Waves } from '../waves/waves';
import { Pace } from './pace';
import { forEachView } from './passing-views';
import { Queue, type Waiting, type Wanted } from './queue';
import { rivalsOf, spanReader } from './ranking';
import { type Chooser, Standings } from './standings';

/** A search for the first `count` rows that pass a filter, in some order or in any. */
export interface Search extends Wanted {
  /** The part of the column tree to fetch of those rows. */
  readonly columns: readonly Column[];
  /** The part of that which the filter and the order use. */
  readonly deciding: readonly Column[];
  /** The columns of the views: those at the top of `columns`, with at least its fields. */
  readonly shown: readonly Column[];
  /** It holds for at least the rows that pass, and only prunes. */
  readonly predicate: Predicate;
  /** Whether it should hold for no others. This only sizes the waves. */
  readonly isExact: boolean;
  readonly choose: Chooser;
}

/** Together they hold the first rows, and maybe others. */
export interface Found {
  /** SELECTs of rows that have been fetched. */
  readonly views: readonly string[];
  /** The row groups still to fetch. */
  readonly pieces: readonly Piece[];
}

/** More rows than this lie in nearly every row group. */
export const MAX_FIRST_ROWS = 1_000_000;

/** With this many winners to a row group on average, only one group in twenty has none. */
const WINNERS_TO_EXPECT_ONE = 3;

/** A row group with all the wanted chunks, and with only those that decide. */
interface Group {
  readonly whole: Piece;
  readonly keys: Piece;
}

/**
 * Reads in growing waves, the most promising files and row groups first. Once enough rows are held, the key of the last
 * becomes part of the filter, so "the latest ten" reads only what the statistics leave a chance. Where the other columns
 * weigh much, a wave reads only those that decide, and the rest is left for the row groups that win.
 */
export function findFirstRows(context: ScanContext, snapshot: Pick<Snapshot, 'files'>, search: Search): Promise<Found> {
  return new Finder(context, search).find(snapshot);
}

class Finder {
  private readonly standings: Standings;
  private readonly matches: Pruner;
  private readonly spanOf?: ReturnType<typeof spanReader>;
  /** `matches`, for only the rows that could still be among the first. */
  private contends: Pruner;
  private rowsInAll = 0;
  private readonly pace: Pace;
  private readonly sifter: Waves;
  private readonly incomplete: Piece[] = [];

  constructor(
    private readonly context: ScanContext,
    private readonly search: Search,
  ) {
    const { shape, engine } = context;
    this.standings = new Standings(engine, search.deciding, search.choose);
    this.matches = pruner(shape, search.predicate);
    this.contends = this.matches;
    this.spanOf = search.key && spanReader(shape, search.key);
    this.pace = new Pace(context);
    this.sifter = new Waves(context, { filter: search.predicate, prune: this.matches, whole: false });
  }

  async find(snapshot: Pick<Snapshot, 'files'>): Promise<Found> {
    const waiting = planFiles(snapshot, this.matches).map((planned) => ({
      item: planned,
      bytes: planned.file.size,
      rows: rowCount(planned.file.stats) ?? 0,
      ...this.prospects(planned.file),
    }));
    this.rowsInAll = waiting.reduce((sum, { rows }) => sum + rows, 0);
    const files = new Queue(waiting, this.search, ({ file }) => this.contends(file));
    for (const batch of files.waves(() => this.pace.ofFooters())) {
      const groups = await this.open(batch.map(({ item }) => item));
      for (const wave of groups.waves(() => this.pace.ofChunks())) {
        await this.read(wave);
        await this.raiseBar();
      }
    }
    const winners = await this.standings.incompleteWinners();
    return { views: this.standings.wholeRows, pieces: holding(this.incomplete, winners) };
  }

  private prospects(file: DataFile, group?: RowGroup): Pick<Waiting<unknown>, 'isSure' | 'span'> {
    return { isSure: this.search.isExact && this.matches(file, group) === TRUE, span: this.spanOf?.(file, group) };
  }

  private async open(files: readonly PlannedFile[]): Promise<Queue<Group>> {
    const { columns, deciding } = this.search;
    const pieces = await this.sifter.askBloomFilters(await openFiles(this.context, files, columns, this.contends));
    const waiting = pieces.map((whole): Waiting<Group> => {
      const keys = { ...whole, chunks: neededLeaves(whole.chunks, deciding).map((leaf) => whole.chunks[leaf]) };
      const prospects = this.prospects(whole.file, groupOf(whole));
      return { item: { whole, keys }, bytes: bytesOf([keys]), rows: whole.rows, ...prospects };
    });
    return new Queue(waiting, this.search, ({ whole }) => this.contends(whole.file, groupOf(whole)));
  }

  private async read(wave: readonly Waiting<Group>[]): Promise<void> {
    const { shown, deciding } = this.search;
    const [wholes, keys] = [wave.map(({ item }) => item.whole), wave.map(({ item }) => item.keys)];
    const others = bytesOf(wholes) - bytesOf(keys);
    const isWorthIt = others <= bytesOf(keys) / 4 || this.shouldAllWin(wave) || this.pace.spares(others);
    if (isWorthIt && this.pace.fits(bytesOf(wholes))) {
      await forEachView(this.context, shown, wholes, (view) => this.standings.enter(view, 'whole'));
    } else {
      const columns = shown.filter(({ name }) => deciding.some((column) => column.name === name));
      await forEachView(this.context, columns, keys, (view) => this.standings.enter(view, 'keys'));
      this.incomplete.push(...wholes);
    }
  }

  /** Whether to expect a winner in each row group, so that reading the keys first would save nothing. */
  private shouldAllWin(wave: readonly Waiting<Group>[]): boolean {
    const { count, key, isSorted } = this.search;
    if ((isSorted && !key) || !wave.every(({ isSure }) => isSure)) return false;
    const rowsBeforeLast = wave.slice(0, -1).reduce((sum, { rows }) => sum + rows, 0);
    if (this.standings.count === 0 && rowsBeforeLast < count) return true;
    return wave.every(({ rows }) => count * rows >= WINNERS_TO_EXPECT_ONE * this.rowsInAll);
  }

  private async raiseBar(): Promise<void> {
    const { count, isSorted, key, predicate } = this.search;
    if (this.standings.count < count) return;
    if (!isSorted) this.contends = (): Outcomes => FALSE;
    if (!key) return;
    const rivals = rivalsOf(key, await this.standings.keyAt(key, count));
    this.contends = pruner(this.context.shape, { kind: 'and', parts: [predicate, rivals] });
  }
}

const groupOf = ({ footer, groupIndex }: Piece): RowGroup | undefined => footer.rowGroups[groupIndex];

/** The pieces in which any of the positions, which are in order, lie. */
function holding(pieces: readonly Piece[], positions: readonly Position[]): Piece[] {
  let next = 0;
  return pieces
    .toSorted((a, b) => Number(a.start - b.start))
    .filter(({ start, rows }) => {
      while (next < positions.length && positions[next] < start) next++;
      return next < positions.length && positions[next] < start + BigInt(rows);
    });
}

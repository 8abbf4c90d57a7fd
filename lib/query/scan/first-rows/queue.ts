import type { Bound } from '../../../parquet/bounds';
import { type Outcomes, TRUE } from '../../plan/outcomes';
import { compareKeys, type LeadingKey, type Span } from './ranking';

/** A file or a row group that waits to be read. */
export interface Waiting<Item> {
  readonly item: Item;
  readonly bytes: number;
  readonly rows: number;
  /** Whether all of its rows should pass the filter. */
  readonly isSure: boolean;
  readonly span?: Span;
}

export interface Wanted {
  readonly count: number;
  /** Without an order, any matching rows will do. */
  readonly isSorted: boolean;
  /** Where the order starts with a plain field. */
  readonly key?: LeadingKey;
}

export interface WaveSize {
  /** What a wave reads on the chance that it is needed, as that is cheaper than another round trip. */
  readonly bytes: number;
  /** What it keeps within, unless one item is larger. */
  readonly maxBytes: number;
  readonly maxItems: number;
}

/** Hands out files or row groups in waves, the most promising first. */
export class Queue<Item> {
  private readonly stack: Waiting<Item>[];

  constructor(
    items: readonly Waiting<Item>[],
    private readonly wanted: Wanted,
    /** Asked as an item's turn comes. One that can hold no wanted row is dropped. */
    private readonly judge: (item: Item) => Outcomes,
  ) {
    const { key } = wanted;
    const byPromise = ({ span: a }: Waiting<Item>, { span: b }: Waiting<Item>): number =>
      key && a && b ? compareKeys(key, a.best, b.best) : Number(!a) - Number(!b);
    this.stack = items.toSorted(byPromise).reverse();
  }

  /** Each wave is put together only when it is asked for, so it follows from what those before it held. */
  *waves(size: () => WaveSize): Generator<Waiting<Item>[]> {
    while (this.peek()) yield this.nextWave(size());
  }

  private nextWave({ bytes: budget, maxBytes, maxItems }: WaveSize): Waiting<Item>[] {
    const wave: Waiting<Item>[] = [];
    let [bytes, rows, sureRows] = [0, 0, 0];
    for (let next = this.peek(); next; next = this.peek()) {
      const isFull = bytes + next.bytes > maxBytes || wave.length >= maxItems;
      const isEnough = (rows >= this.wanted.count && bytes >= budget) || this.beats(wave, sureRows, next);
      if (wave.length > 0 && (isFull || isEnough)) break;
      this.stack.pop();
      wave.push(next);
      bytes += next.bytes;
      rows += next.rows;
      if (next.isSure) sureRows += next.rows;
    }
    return wave;
  }

  private peek(): Waiting<Item> | undefined {
    for (let next = this.stack.at(-1); next; next = this.stack.at(-1)) {
      if (this.judge(next.item) & TRUE) return next;
      this.stack.pop();
    }
    return undefined;
  }

  /** Whether a wave should hold enough rows that come before all those of `next`. */
  private beats(wave: readonly Waiting<Item>[], sureRows: number, { span }: Waiting<Item>): boolean {
    const { count, isSorted, key } = this.wanted;
    if (sureRows < count) return false;
    if (!key || !span) return !isSorted;
    const isAhead = (worst: Bound | null): boolean => compareKeys(key, worst, span.best) < (key.breaksTies ? 0 : 1);
    const ahead = wave.filter((each) => each.isSure && each.span && isAhead(each.span.worst));
    return ahead.reduce((sum, { rows }) => sum + rows, 0) >= count;
  }
}

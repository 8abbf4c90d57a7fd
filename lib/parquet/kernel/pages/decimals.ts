import { Leaf, Span } from '../leaves/leaf';
import { allocate } from '../leaves/memory';
import { spanAt } from './spans';
import { Layout, Values } from './values';

/**
 * Makes `values` a leaf's decimals as files hold them, in a new buffer: integers if `storedWidth` is 4 or 8, and else
 * that many bytes with the most significant first. Assumes that each fits.
 */
export function narrowDecimals(values: Values, leaf: Leaf, storedWidth: u32): void {
  const count = leaf.valueCount;
  const decimals = leaf.values;
  const isInteger = storedWidth <= 8;
  const start = allocate(count * (isInteger ? storedWidth : offsetof<Span>() + 16));
  values.layout = isInteger ? Layout.Words : Layout.FixedSpans;
  values.width = isInteger ? storedWidth : offsetof<Span>();
  values.start = start;
  if (isInteger) {
    // With a width of 4, the next value or the slack takes the other half.
    for (let index: u32 = 0; index < count; index++) {
      store<u64>(start + index * storedWidth, load<u64>(decimals + index * 16));
    }
    return;
  }
  const reversed = start + count * offsetof<Span>();
  const backwards = i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
  for (let index: u32 = 0; index < count; index++) {
    v128.store(reversed + index * 16, i8x16.swizzle(v128.load(decimals + index * 16), backwards));
    const span = spanAt(start, index);
    span.start = reversed + index * 16 + 16 - storedWidth;
    span.length = storedWidth;
  }
}

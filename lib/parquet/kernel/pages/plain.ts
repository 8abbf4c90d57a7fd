import { Span } from '../leaves/leaf';
import { widenBounds } from './bounds';
import { fetchSpans, writeSpan } from './spans';
import { Layout, Values } from './values';

/** `PLAIN`: values back to back, booleans as bits, and a length before bytes unless the schema states it. */
export function writePlain(out: usize, values: Values): usize {
  if (values.layout === Layout.Flags) return writeBits(out, values.start, values.count);
  if (values.layout !== Layout.Words) return writeSpans(out, values, values.layout === Layout.Spans);
  const bytes = values.count * values.width;
  memory.copy(out, values.start, bytes);
  return out + bytes;
}

/** Every distinct span of a chunk passes here, so its bounds are found here too, while the bytes are in the cache. */
export function writeSpans(out: usize, values: Values, withLengths: bool): usize {
  const end = values.start + values.count * values.width;
  for (let start = values.start; start < end; ) {
    const fetched = fetchSpans(start, end);
    widenBounds(start, fetched, values.layout === Layout.FixedSpans);
    for (; start < fetched; start += offsetof<Span>()) {
      const span = changetype<Span>(start);
      store<u32>(out, span.length);
      out = writeSpan(out + (withLengths ? 4 : 0), span);
    }
  }
  return out;
}

function writeBits(out: usize, flags: usize, count: u32): usize {
  for (let done: u32 = 0; done < count; done += 16) {
    let bits = i8x16.bitmask(i8x16.shl(v128.load(flags + done), 7));
    if (count - done < 16) bits &= (1 << (count - done)) - 1;
    store<u16>(out + done / 8, bits);
  }
  return out + (count + 7) / 8;
}

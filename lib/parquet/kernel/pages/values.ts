import { spanAt } from './spans';

/** How values lie in memory, as far as an encoding cares. */
export enum Layout {
  /** A byte each, 0 or 1. */
  Flags = 0,
  /** Numbers of 4 or 8 bytes, which are equal if their bits are. */
  Words = 1,
  /** Spans of any length. */
  Spans = 2,
  /** Spans of the one length that the schema states. */
  FixedSpans = 3,
}

/** Values without nulls, back to back, in a buffer that has `SLACK`. */
@unmanaged
export class Values {
  layout: Layout = Layout.Flags;
  width: u32 = 0;
  start: usize = 0;
  count: u32 = 0;
}

/** Makes `values` those at `start`, of the same sort as `like`. */
export function pointValues(values: Values, like: Values, start: usize, count: u32): Values {
  values.layout = like.layout;
  values.width = like.width;
  values.start = start;
  values.count = count;
  return values;
}

export function holdsSpans(values: Values): bool {
  return values.layout >= Layout.Spans;
}

/** The bytes of the values themselves. */
export function contentBytes(values: Values): u32 {
  const start = values.start;
  const count = values.count;
  if (!holdsSpans(values)) return count * values.width;
  let bytes: u32 = 0;
  for (let index: u32 = 0; index < count; index++) bytes += spanAt(start, index).length;
  return bytes;
}

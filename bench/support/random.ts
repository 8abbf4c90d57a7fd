export interface Random {
  /** From 0 up to, not including, 1. */
  next(): number;
  below(bound: number): number;
  pick<T>(choices: readonly T[]): T;
  hex(digits: number): string;
  words(count: number): string;
}

const WORDS = (
  'leave at door ring twice fragile call before noon neighbour gate code back entrance weekend only signature ' +
  'needed keep dry this side up office reception parcel locker no rush heavy two boxes replacement part'
).split(' ');

/** The same numbers for the same seed on every machine (xorshift32). */
export function seeded(seed: number): Random {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  const next = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const below = (bound: number): number => Math.floor(next() * bound);
  const pick = <T>(choices: readonly T[]): T => choices[below(choices.length)];
  return {
    next,
    below,
    pick,
    hex: (digits) => Array.from({ length: digits }, () => below(16).toString(16)).join(''),
    words: (count) => Array.from({ length: count }, () => pick(WORDS)).join(' '),
  };
}

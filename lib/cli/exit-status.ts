/** Scripts depend on these. */
export const EXIT = {
  done: 0,
  failed: 1,
  usage: 2,
  /** Committed, with some records quarantined. */
  partial: 3,
} as const;

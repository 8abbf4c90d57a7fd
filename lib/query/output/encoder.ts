import type { Summary } from '../run-query';
import type { Row } from '../scan/result-rows';

/** Encodes one answer. Its bytes are those of each `write`, which has at least one row, and then of `end`. */
export interface Encoder {
  write(rows: readonly Row[]): Uint8Array;
  end(summary: Summary): Uint8Array;
}

export const NOTHING = new Uint8Array(0);

import type { Bound, Bounds } from '../parquet/bounds';
import type { ScalarType } from '../schema/column';
import { parseDate } from '../schema/scalar-text';

type Statistic = string | number | undefined;

const DATE = /^\d{4}-\d\d-\d\d$/;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
/** Above every byte of UTF-8. */
const LAST_BYTE = Buffer.of(0xff);

/** What a leaf's least value, greatest value and count of nulls promise when another engine may have written them. */
export function promisedBounds([least, greatest, count]: readonly Statistic[], type: ScalarType): Bounds {
  const nulls = /^\d+$/.test(String(count)) ? Number(count) : undefined;
  if (least === undefined || greatest === undefined) return { nulls };
  const [min, max] = [widen(least, type, -1), widen(greatest, type, 1)];
  return min === undefined || max === undefined ? { nulls } : { min, max, nulls };
}

function widen(value: string | number, { kind }: ScalarType, side: 1 | -1): Bound | undefined {
  const text = String(value);
  switch (kind) {
    case 'int32':
    case 'int64':
      if (!/^-?\d+$/.test(text)) return undefined;
      return kind === 'int32' ? Number(text) : BigInt(text);
    case 'date':
      return DATE.test(text) && !Number.isNaN(parseDate(text)) ? parseDate(text) : undefined;
    case 'timestamp': {
      if (!INSTANT.test(text) || Number.isNaN(Date.parse(text))) return undefined;
      // Bounds are cut to milliseconds, and the offsets of old local times to minutes.
      return BigInt(Date.parse(text)) * 1000n + BigInt(side) * (text.endsWith('Z') ? 999n : 60_000_000n);
    }
    case 'float':
    case 'double': {
      // NaN sorts above every number, and may have been left out.
      if (side > 0) return Number.NaN;
      const number = kind === 'float' ? Math.fround(Number(text)) : Number(text);
      return Number.isFinite(number) && text !== '' ? number : undefined;
    }
    case 'string': {
      if (typeof value !== 'string') return undefined;
      // A bound may be a prefix, cut inside a character or ended with a mark that its writer takes to be the greatest.
      const prefix = Buffer.from(value.replace(/[\x7f\ufffd\u{10ffff}\p{Surrogate}]+$/u, ''));
      return side > 0 ? Buffer.concat([prefix, LAST_BYTE]) : prefix;
    }
    default:
      // Decimals may have passed through a double or a 64-bit integer.
      return undefined;
  }
}

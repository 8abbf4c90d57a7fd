import type { Column, Value } from './column';
import { valueFromJson } from './json-reader';

/** What a column reads as where a file holds null, or nothing, for it inside a struct that is set. */
export function absentValue({ zero, type, default: given }: Column): Value {
  if (!zero) return null;
  if (given !== undefined) return valueFromJson(type, given);
  switch (type.kind) {
    case 'boolean':
      return false;
    case 'int64':
    case 'timestamp':
    case 'decimal':
      return 0n;
    case 'string':
      return type.symbols ? (type.symbols.find(([number]) => number === 0)?.[1] ?? '0') : '';
    case 'binary':
      return new Uint8Array(0);
    case 'list':
    case 'map':
      return [];
    case 'struct':
      return null;
    default:
      return 0;
  }
}

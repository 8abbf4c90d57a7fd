import type { StringType } from '../../schema/column';
import { BadRecordError } from '../../schema/errors';

/** Makes a function from an enum's text, as any file of the table spells it, to its number. */
export function enumNumbers({ symbols = [], respelled = [] }: StringType): (text: string) => number {
  const numbers = new Map(symbols.map(([number, name]) => [name, number]));
  const current = new Map(respelled);
  return (stored) => {
    const text = current.get(stored) ?? stored;
    const number = numbers.get(text);
    if (number !== undefined) return number;
    if (/^-?\d{1,10}$/.test(text) && (Number(text) | 0) === Number(text)) return Number(text);
    throw new BadRecordError(`${JSON.stringify(text.slice(0, 60))} is no value of the enum`);
  };
}

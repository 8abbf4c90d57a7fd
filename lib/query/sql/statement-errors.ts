import { QueryError } from '../errors';
import type { Engine } from '../scan/engine';

const USERS_ERROR =
  /^(?:[\w ]+: )??(?:Binder|Catalog|Conversion|Invalid|Invalid Input|Out of Range|Not implemented|Parser|Syntax|Mismatch Type|Invalid type|Divide by Zero|Decimal|Parameter Not Allowed|Parameter Not Resolved|Unknown Type|Constraint|Missing Extension|Extension Autoloading) Error: (.*)/is;
/** DuckDB's advice to run a statement that is refused here. */
const BAD_ADVICE = / (Please try installing|Use "SET ).*/;
const ENGINE_FAULT = /^(?:[\w ]+: )??INTERNAL Error: (.*)/;

/** Turns DuckDB's complaint about the statement or its values into the caller's error. Any other stays a fault. */
export async function asUsers<Result>(work: Promise<Result>, { scratch }: Engine): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    const { message } = error as Error;
    const fault = ENGINE_FAULT.exec(message)?.[1];
    const cause = fault
      ? `DuckDB fails on this statement (${fault.slice(0, 200)}). Write it another way.`
      : USERS_ERROR.exec(message)?.[1].split(/\n+LINE \d+:/)[0];
    if (!cause || cause.includes(scratch)) throw error;
    const line = cause
      .replace(/\s*\n\s*/g, ' ')
      .replace(BAD_ADVICE, '')
      .trim();
    throw new QueryError(`sql: ${line.slice(0, 500)}`);
  }
}

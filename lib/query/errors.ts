import { WirelakeError } from '../schema/errors';

/** Thrown when a query is wrong as written: its syntax, a field, a value or a cursor. */
export class QueryError extends WirelakeError {}

/** Thrown when a query names a table or a version that does not exist. */
export class NotFoundError extends WirelakeError {}

/** Thrown when a correct query needs more bytes, files, memory or time than it may have. */
export class QueryLimitError extends WirelakeError {
  constructor(cause: string) {
    super(
      `${cause} Narrow the query: filter on a partition or sort field, select fewer fields, or lower the limit. ` +
        'For large scans, use Athena.',
    );
  }
}

/** Users' text, cut to a length that suits a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}...` : text);
}

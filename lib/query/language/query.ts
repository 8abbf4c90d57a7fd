import { type Column, isScalar, RAW_COLUMN, type ScalarType } from '../../schema/column';
import { digitsKeys } from '../../schema/cut-digits';
import { splitFieldPath } from '../../schema/field-path';
import { QueryError, quoted } from '../errors';
import { QUERY_SIZE } from '../limits';
import { narrow, pathName } from './fields';
import { type Params, resolveField } from './operands';
import { selectFields } from './patterns';
import { ALWAYS, type FieldRef, fieldsIn, isSingular, type Predicate } from './predicate';
import type { Syntax } from './syntax';
import { toPredicate } from './where';

/** A row query as a user gives it. */
export interface RowQuery {
  readonly select?: readonly string[];
  readonly exclude?: readonly string[];
  readonly where?: string;
  readonly params?: Params;
  /** Field paths, each optionally followed by `asc` or `desc`. */
  readonly orderBy?: readonly string[];
  readonly limit?: number;
  readonly cursor?: string;
  readonly version?: number;
}

/** Nulls come last in both directions. */
export interface SortKey {
  readonly field: FieldRef;
  readonly type: ScalarType;
  readonly descending: boolean;
}

/** A query with its names resolved against one version's columns. */
export interface BoundQuery {
  /** The part of the tree that is returned. */
  readonly output: readonly Column[];
  /** `_raw`, where the answer can use its records or its cut digits. */
  readonly raw?: Column;
  /** Whether no visible column is left out, so that a kept record can stand for a row. */
  readonly complete: boolean;
  /** The part of the tree that is read: the above, and what the filter and the order need. */
  readonly scanned: readonly Column[];
  readonly predicate: Predicate;
  readonly order: readonly SortKey[];
}

/** `where` is the parsed `query.where`. `wholeRecords` says that the output format can make use of `_raw`. */
export function bindQuery(
  columns: readonly Column[],
  query: RowQuery,
  where: Syntax | undefined,
  wholeRecords: boolean,
): BoundQuery {
  const { paths, complete } = selectFields(columns, query.select, query.exclude);
  const predicate = where ? toPredicate(where, { columns, params: query.params ?? {} }) : ALWAYS;
  const order = sortKeys(columns, query.orderBy ?? []);
  const output = narrow(columns, paths);
  const usesRaw = wholeRecords && (complete || digitsKeys(output).size > 0);
  const raw = usesRaw ? columns.find(({ name }) => name === RAW_COLUMN) : undefined;
  const others = [...fieldsIn(predicate), ...order.map(({ field }) => field)].map(({ path }) => path);
  const scanned = narrow(columns, [...paths, ...others, ...(raw ? [[raw]] : [])]);
  return { output, raw, complete, scanned, predicate, order };
}

function sortKeys(columns: readonly Column[], orderBy: readonly string[]): SortKey[] {
  const terms = orderBy.flatMap((text) => text.split(','));
  if (terms.length > QUERY_SIZE.orderByFields) {
    throw new QueryError(`orderBy: it has more than ${QUERY_SIZE.orderByFields} fields, the limit.`);
  }
  return terms.map((term) => {
    const [, path, direction = 'asc'] = /^(\S+)(?:\s+(asc|desc))?$/i.exec(term.trim()) ?? [];
    if (!path) throw new QueryError(`orderBy: ${quoted(term)} is not a field followed by nothing, asc or desc.`);
    const field = resolveField(columns, splitFieldPath(path), 'orderBy');
    if (!isSingular(field) || !isScalar(field.type)) {
      throw new QueryError(`orderBy: ${pathName(field.path)} holds several values in a row. Name a single one.`);
    }
    return { field, type: field.type, descending: direction.toLowerCase() === 'desc' };
  });
}

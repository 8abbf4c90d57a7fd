import { createHash } from 'node:crypto';
import type { Snapshot } from '../../delta/snapshot';
import { QueryError } from '../errors';
import type { RowQuery } from '../language/query';
import { fileIndexOf, type Position } from './plan';

/** The last row that a page gave. It holds no value of any row, so it is short whatever the sort fields hold. */
export interface Cursor {
  readonly version: number;
  readonly position: Position;
  readonly check: string;
}

const CURSOR = /^1\.(\d{1,15})\.(\d{1,18})\.([\w-]{16})$/;

export function formatCursor(snapshot: Snapshot, query: RowQuery, position: Position): string {
  return Buffer.from(`1.${snapshot.version}.${position}.${checkOf(snapshot, query, position)}`).toString('base64url');
}

export function parseCursor({ cursor, version }: RowQuery): Cursor | undefined {
  if (cursor === undefined) return undefined;
  const parts = CURSOR.exec(Buffer.from(cursor, 'base64url').toString());
  if (!parts) throw new QueryError('cursor: this is not a cursor. Pass the one that the last page gave, unchanged.');
  if (version !== undefined && version !== Number(parts[1])) {
    throw new QueryError(`cursor: it belongs to version ${parts[1]}, not ${version}. Leave version out.`);
  }
  return { version: Number(parts[1]), position: BigInt(parts[2]), check: parts[3] };
}

export function checkCursor({ position, check }: Cursor, snapshot: Snapshot, query: RowQuery): void {
  if (check === checkOf(snapshot, query, position)) return;
  throw new QueryError('cursor: it belongs to another query. Keep the table, where, params and orderBy the same.');
}

/** Catches mistakes. It is no signature: a made-up cursor reaches only rows that its maker may read anyway. */
function checkOf({ version, files }: Snapshot, query: RowQuery, position: Position): string {
  const params = Object.entries(query.params ?? {})
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => [name, [value].flat().map(String)]);
  const facts = [version, `${position}`, files[fileIndexOf(position)]?.path, query.where, params, query.orderBy ?? []];
  return createHash('sha256').update(JSON.stringify(facts)).digest('base64url').slice(0, 16);
}

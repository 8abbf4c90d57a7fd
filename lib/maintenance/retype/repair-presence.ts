import type { DeltaLog } from '../../delta/delta-log';
import { earlierSchemas, isSettled, type StoredSchema } from '../../delta/earlier-schemas';
import { listLog, readCommit } from '../../delta/log-files';
import type { Snapshot } from '../../delta/snapshot';
import { innerFields, presenceChanges } from '../../formats/presence';
import { absentValue } from '../../schema/absent-value';
import { type Column, SOURCE_COLUMN, UPLOADED_AT_COLUMN, type Value } from '../../schema/column';
import { getValue } from '../../schema/get-value';
import type { RowBuffers, Vector } from '../../schema/row-buffers';
import type { TableSchema } from '../../schema/table-schema';
import { mapParallel } from '../../storage/parallel';

/*
 * A table may hold rows from before a field gained presence, in one file with later rows. A zero means unset in the
 * first and set in the second, and only the receipt of a row's upload tells which schema it was written under.
 */

interface Dated {
  /** Absent for an upload that was rejected. */
  readonly version?: number;
  readonly uploadedAt: string;
  readonly finishedAt: string;
}

interface Origin {
  readonly uploadedAt: number;
  readonly schema?: TableSchema;
}

export interface PresenceRepair {
  /** Makes null the zeros that meant unset, in some rows of buffers of the table's columns. */
  apply(buffers: RowBuffers, from: number, to: number): Promise<void>;
  /** Tells of the zeros so far whose meaning could not be found out. */
  warning(): string | undefined;
}

/** Undefined unless the table has taken such a change, or a move into a oneof, without a rewrite. */
export async function presenceRepair(
  log: DeltaLog,
  { schema }: Pick<Snapshot, 'schema'>,
  receiptsOf: (key: string) => Promise<readonly Dated[]>,
): Promise<PresenceRepair | undefined> {
  if (isSettled(schema)) return undefined;
  const stored = await earlierSchemas(log.store, schema);
  const changes = stored.flatMap((earlier) => presenceChanges(earlier.schema, schema));
  if (changes.length === 0) return undefined;
  const zeros = changes.flatMap(({ kind, fields }) => (kind === 'zero' ? fields : []));
  const paths = [...new Map(zeros.map((path) => [path.at(-1), path])).values()];
  const schemaOf = await schemaFinder(log, stored);
  const origins = new Map<string, Origin[]>();
  const doubtful = new Set<string>();

  const apply: PresenceRepair['apply'] = async (buffers, from, to) => {
    const [sources, times] = [buffers.vector(SOURCE_COLUMN) as Vector, buffers.vector(UPLOADED_AT_COLUMN)];
    const keys = Array.from({ length: to - from }, (_, at) => String(getValue(sources, from + at)));
    const unseen = [...new Set(keys)].filter((key) => !origins.has(key));
    await mapParallel(unseen, 16, async (key) => {
      const committed = (await receiptsOf(key)).filter(({ version }) => version !== undefined);
      const found = committed.map((each) => ({ uploadedAt: Date.parse(each.uploadedAt), schema: schemaOf(each) }));
      origins.set(key, found);
    });
    for (const path of paths) {
      const zero = absentValue({ ...path[path.length - 1], zero: true });
      const meanings = new Map(stored.map((each) => [each.schema, zeroMeansUnset(each.schema, path)]));
      keys.forEach((key, at) => {
        visitSlots(buffers.root, from + at, path, (vector, slot) => {
          if (!isZero(getValue(vector, slot), zero, vector)) return;
          const all = origins.get(key) ?? [];
          const time = times && Number(getValue(times, from + at)) / 1000;
          const timely = all.filter(({ uploadedAt }) => uploadedAt === time);
          const answers = (timely.length > 0 ? timely : all).map((each) => each.schema && meanings.get(each.schema));
          if (answers.length === 0 || answers.some((each) => each === undefined || each !== answers[0]))
            doubtful.add(key);
          else if (answers[0]) vector.valid[slot] = 0;
        });
      });
    }
  };
  const warning = (): string | undefined =>
    doubtful.size === 0
      ? undefined
      : `The receipts of ${doubtful.size} of the uploads do not tell whether a zero or empty value was set, so it stays set ` +
        `unless another member of its oneof is. Convert or upload them again with --replace: ${[...doubtful].slice(0, 10).join(', ')}`;
  return { apply, warning };
}

/** The log tells which schema an upload was committed under. Where that has expired, the times of the schemas do. */
async function schemaFinder(
  { store }: DeltaLog,
  stored: readonly StoredSchema[],
): Promise<(receipt: Dated) => TableSchema | undefined> {
  const commits = (await listLog(store, 0)).filter(({ kind }) => kind === 'commit');
  const named = await mapParallel(commits, 16, async ({ version }) => {
    const metadata = (await readCommit(store, version))?.find(({ metaData }) => metaData)?.metaData;
    return metadata ? [{ version, hash: metadata.configuration['wirelake.schema'] }] : [];
  });
  const timeline = named.flat();
  const byAge = stored.toSorted((a, b) => a.schema.history.length - b.schema.history.length);
  return ({ version = 0, finishedAt }) => {
    const logged = timeline.findLast((change) => change.version <= version);
    if (logged) return stored.find(({ hash }) => hash === logged.hash)?.schema;
    return byAge.findLast(({ storedAt }) => storedAt.getTime() <= Date.parse(finishedAt))?.schema;
  };
}

/** Undefined if the schema lacks the field, whose value then came from `_raw` under some later schema. */
function zeroMeansUnset({ columns }: TableSchema, path: readonly Column[]): boolean | undefined {
  let found: Column | undefined;
  for (const { id, name } of path) {
    const siblings: readonly Column[] = found ? innerFields(found.type) : columns;
    found = siblings.find((column) => (id === undefined ? column.name === name : column.id === id));
    if (!found || found.hidden === 'removed') return undefined;
  }
  return found?.zero === true;
}

function isZero(value: Value, zero: Value, { type }: Vector): boolean {
  if (type.kind === 'binary') return (value as Uint8Array).length === 0;
  const respelled = type.kind === 'string' ? type.respelled?.find(([text]) => text === value) : undefined;
  return Object.is(respelled?.[1] ?? value, zero);
}

/** Calls `visit` for each value at `path` below one slot, through lists and maps. */
function visitSlots(
  vector: Vector,
  slot: number,
  path: readonly Column[],
  visit: (vector: Vector, slot: number) => void,
): void {
  const { type, children, words } = vector;
  if (!vector.valid[slot]) return;
  if (path.length === 0) {
    visit(vector, slot);
  } else if (type.kind === 'struct') {
    const index = type.fields.findIndex(({ name }) => name === path[0].name);
    visitSlots(children[index], slot, path.slice(1), visit);
  } else {
    for (let at = words[slot]; at < words[slot + 1]; at++) visitSlots(children[children.length - 1], at, path, visit);
  }
}

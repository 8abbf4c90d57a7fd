import type { DeltaLog } from '../delta/delta-log';
import { keyHash } from '../ingest/receipts';
import { Lake } from '../query/lake';
import { type LakeFlags, openLake } from './lake';
import { count } from './receipt-text';
import { isUrl } from './s3-url';

const QUARANTINE = '_wirelake/quarantine/';
const ROLLUP_SOURCES = 'wirelake.rollupSources';

/** Where purged rows of these uploads may still be, for a person to follow up. */
export async function otherCopies(log: DeltaLog, flags: LakeFlags, uploads: readonly string[]): Promise<string[]> {
  const hashes = new Set(uploads.map(keyHash));
  const quarantine: string[] = [];
  for await (const { key } of log.store.list(QUARANTINE)) quarantine.push(key);
  const isRelated = (key: string): boolean => uploads.length === 0 || hashes.has(key.split('/')[2]);
  const related = quarantine.filter(isRelated).map((key) => `${log.store.location}/${key}`);
  const { rollups, unread } = await rollupsOf(log, flags);
  const isRollup = (await log.latest())?.metadata.configuration[ROLLUP_SOURCES] !== undefined;
  const untraced = isRollup
    ? 'a refresh brings the rows back if the tables that this rollup reads still have them.'
    : 'no file tells any more which uploads held the rows. Any of them may still.';
  const others = quarantine.length - related.length;
  const list = (title: string, items: readonly string[]): string[] =>
    items.length > 0 ? [[`${title}:`, ...items].join('\n  ')] : [];
  return [
    ...(uploads.length === 0 ? [untraced] : []),
    ...list('these uploads may still hold the rows', uploads),
    ...list('these quarantine files, and the reasons in their receipts, may still hold the rows', related),
    ...(others > 0 ? [`${count(others, 'quarantine file')} of other uploads: see \`wirelake quarantine\`.`] : []),
    ...list('these rollups may hold values of the rows; refresh and purge them', rollups),
    ...list('these could not be read, and may be or hold such rollups', unread),
  ];
}

/** Neither another table's damage nor a lack of rights to it may stop a purge. */
async function rollupsOf(log: DeltaLog, flags: LakeFlags): Promise<{ rollups: string[]; unread: string[] }> {
  const { location } = log.store;
  const whole = { rollups: [], unread: [`the lake around ${location}`] };
  if (isUrl(location) && !flags.stack) return whole;
  const id = (await log.latest())?.metadata.id;
  const lake = new Lake((await openLake(flags)).root);
  const names = await lake.names().catch(() => undefined);
  if (!id || !names) return whole;
  const [rollups, unread]: string[][] = [[], []];
  for (const name of names) {
    const other = await lake.withTable(name, (table) => table.latest()).catch(() => undefined);
    if (!other) unread.push(name);
    else if (other.metadata.configuration[ROLLUP_SOURCES]?.includes(id)) rollups.push(name);
  }
  return { rollups, unread };
}

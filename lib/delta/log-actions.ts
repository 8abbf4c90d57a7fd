import { resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import type { DataFile } from './data-file';
import { DamagedTableError } from './log-errors';

/** The actions of Delta's PROTOCOL.md, as far as Wirelake reads and writes them. */
export interface Action {
  readonly commitInfo?: Readonly<Record<string, unknown>>;
  readonly protocol?: Protocol;
  readonly metaData?: Metadata;
  readonly txn?: Transaction;
  readonly add?: Add;
  readonly remove?: Remove;
}

export interface Protocol {
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly readerFeatures?: readonly string[];
  readonly writerFeatures?: readonly string[];
}

export interface Metadata {
  /** Differs between a table and one made later in its place. */
  readonly id: string;
  readonly name?: string;
  readonly description?: string;
  readonly format: { readonly provider: string; readonly options: Readonly<Record<string, string>> };
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly configuration: Readonly<Record<string, string>>;
  readonly createdTime?: number;
}

export interface Transaction {
  readonly appId: string;
  /** Wirelake puts the version of the commit here. */
  readonly version: number;
  readonly lastUpdated?: number;
}

interface Add {
  readonly path: string;
  readonly partitionValues: DataFile['partitionValues'];
  readonly size: number;
  readonly modificationTime: number;
  readonly dataChange: boolean;
  readonly stats?: string;
  readonly tags?: Readonly<Record<string, string>>;
}

interface Remove {
  readonly path: string;
  readonly deletionTimestamp?: number;
  readonly dataChange: boolean;
  readonly extendedFileMetadata?: boolean;
  readonly partitionValues?: DataFile['partitionValues'];
  readonly size?: number;
}

/** A data file that a commit has added. */
export interface LiveFile extends DataFile {
  readonly modificationTime: number;
  /** `path` as another engine spelled it in the log. Some engines match a `remove` to its `add` by this text. */
  readonly uri?: string;
  readonly otherTags?: Readonly<Record<string, string>>;
}

const TAGS = {
  footerSize: 'wirelake.footerSize',
  decodedSize: 'wirelake.decodedSize',
  unknownTo: 'wirelake.unknownTo',
  cutDigits: 'wirelake.cutDigits',
} as const;
const OWN_TAGS = new Set<string>(Object.values(TAGS));

/** Other engines may keep a file's tags and yet write its statistics anew, so a tag vouches for their exact text. */
const STATS_TAG = 'wirelake.statsCrc';

export function addAction(file: LiveFile, dataChange: boolean): Action {
  const { path, uri = uriOf(path), partitionValues, size, modificationTime } = file;
  const tags: Record<string, string> = { ...file.otherTags };
  for (const name of Object.keys(TAGS) as (keyof typeof TAGS)[])
    if (file[name] !== undefined) tags[TAGS[name]] = String(file[name]);
  if (!file.foreignStats) tags[STATS_TAG] = String(crc32(file.stats));
  const stats = file.foreignStats && file.stats === NO_STATS ? undefined : file.stats;
  return { add: { path: uri, partitionValues, size, modificationTime, dataChange, stats, tags } };
}

const NO_STATS = '{}';

/** `location` is that of the table's folder. */
export function addedFile(add: Add, location = ''): LiveFile {
  const { size, partitionValues, modificationTime, tags } = add;
  const [path, stats] = [keyOf(add.path, location), add.stats || NO_STATS];
  const footerSize = Number(tags?.[TAGS.footerSize]) || undefined;
  let otherTags: Record<string, string> | undefined;
  for (const name in tags) {
    if (name !== STATS_TAG && !OWN_TAGS.has(name)) otherTags = { ...otherTags, [name]: tags[name] };
  }
  return {
    path,
    size,
    partitionValues: partitionValues ?? {},
    stats,
    modificationTime,
    footerSize,
    decodedSize: Number(tags?.[TAGS.decodedSize]) || undefined,
    unknownTo: tags?.[TAGS.unknownTo] ?? undefined,
    cutDigits: tags?.[TAGS.cutDigits] ? true : undefined,
    foreign: footerSize ? undefined : true,
    foreignStats: Number(tags?.[STATS_TAG]) === crc32(stats) ? undefined : true,
    uri: /^[\w=-][\w=./-]*$/.test(add.path) || uriOf(path) === add.path ? undefined : add.path,
    otherTags,
  };
}

/** A key as the log holds it. A folder name that is itself escaped is thereby escaped twice. */
export function uriOf(key: string): string {
  return encodeURIComponent(key).replaceAll('%2F', '/').replaceAll('%3D', '=');
}

const ABSOLUTE = /^(\/|[a-z][a-z\d+.-]*:\/)/i;

/** The key that a path in the log names. One outside the table's folder, at `location`, stays absolute. */
export function keyOf(uri: string, location: string): string {
  let path: string;
  try {
    path = uri.includes('%') ? decodeURIComponent(uri) : uri;
  } catch (cause) {
    throw new DamagedTableError(
      `The log of ${location} names the file ${uri}, which is not a URI. Restore _delta_log from a backup.`,
      { cause },
    );
  }
  if (!ABSOLUTE.test(path)) return path.startsWith('./') ? path.slice(2) : path;
  const absolute = path.replace(/^s3[an]:/, 's3:').replace(/^file:\/+/, '/');
  const folder = `${(ABSOLUTE.test(location) ? location : resolve(location)).replace(/\/$/, '')}/`;
  return absolute.startsWith(folder) ? absolute.slice(folder.length) : absolute;
}

/** Whether a key from `keyOf` leads out of the table's folder. */
export function isOutside(key: string): boolean {
  return ABSOLUTE.test(key) || /(^|\/)\.\.\//.test(key);
}

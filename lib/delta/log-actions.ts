import type { DataFile } from './data-file';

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
}

const TAGS = {
  footerSize: 'wirelake.footerSize',
  decodedSize: 'wirelake.decodedSize',
  unknownTo: 'wirelake.unknownTo',
} as const;

export function addAction(file: LiveFile, dataChange: boolean): Action {
  const { path, partitionValues, size, modificationTime, stats } = file;
  const tags: Record<string, string> = {};
  for (const name of Object.keys(TAGS) as (keyof typeof TAGS)[])
    if (file[name] !== undefined) tags[TAGS[name]] = String(file[name]);
  return { add: { path: uriOf(path), partitionValues, size, modificationTime, dataChange, stats, tags } };
}

export function addedFile({ path, size, partitionValues, stats, modificationTime, tags }: Add): LiveFile {
  return {
    path: keyOf(path),
    size,
    partitionValues,
    stats: stats ?? '{}',
    modificationTime,
    footerSize: Number(tags?.[TAGS.footerSize]) || undefined,
    decodedSize: Number(tags?.[TAGS.decodedSize]) || undefined,
    unknownTo: tags?.[TAGS.unknownTo],
  };
}

/** A key as the log holds it. A folder name that is itself escaped is thereby escaped twice. */
export function uriOf(key: string): string {
  return encodeURIComponent(key).replaceAll('%2F', '/').replaceAll('%3D', '=');
}

export function keyOf(uri: string): string {
  return uri.includes('%') ? decodeURIComponent(uri) : uri;
}

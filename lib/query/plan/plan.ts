import type { DataFile } from '../../delta/data-file';
import type { Snapshot } from '../../delta/snapshot';
import type { Chunk, Footer } from '../../parquet/footer';
import { type Column, type ColumnType, physicalName } from '../../schema/column';
import { TRUE } from './outcomes';
import type { Pruner } from './prune';

/** A row's place in a snapshot: its file's index above its number in that file. Rows come in this order. */
export type Position = bigint;

export function positionOf(fileIndex: number, row: number): Position {
  return (BigInt(fileIndex) << 32n) + BigInt(row);
}

export function fileIndexOf(position: Position): number {
  return Number(position >> 32n);
}

export interface PlannedFile {
  readonly file: DataFile;
  /** In the snapshot's list. */
  readonly index: number;
}

/** What a query needs of one row group. The chunks are the byte ranges to fetch, and there may be none. */
export interface Piece {
  readonly file: DataFile;
  readonly footer: Footer;
  readonly groupIndex: number;
  readonly start: Position;
  readonly rows: number;
  readonly chunks: readonly Chunk[];
}

/** The files, from index `from` on, that may hold a wanted row. */
export function planFiles({ files }: Pick<Snapshot, 'files'>, prune: Pruner, from = 0): PlannedFile[] {
  const planned: PlannedFile[] = [];
  for (let index = from; index < files.length; index++) {
    if (prune(files[index]) & TRUE) planned.push({ file: files[index], index });
  }
  return planned;
}

/** The row groups of a file that may hold a wanted row, each with the chunks that `columns` need. */
export function planPieces(
  { file, index }: PlannedFile,
  footer: Footer,
  columns: readonly Column[],
  prune: Pruner,
): Piece[] {
  if (footer.rowGroups.length === 0) return [];
  const leaves = neededLeaves(footer.rowGroups[0].chunks, columns);
  let row = 0;
  return footer.rowGroups.flatMap((group, groupIndex) => {
    const start = positionOf(index, row);
    row += group.rows;
    if (group.rows === 0 || !(prune(file, group) & TRUE)) return [];
    // A top-level chunk of nulls, as `_raw` nearly always is, reads the same as a column that the file lacks.
    const chunks = leaves
      .map((leaf) => group.chunks[leaf])
      .filter(({ path, nulls, values }) => path.length > 1 || nulls !== values);
    return [{ file, footer, groupIndex, start, rows: group.rows, chunks }];
  });
}

/** The leaves of a file, as a tree of physical names. */
export interface Layout {
  readonly children: Map<string, Layout>;
  /** The index of the chunk, at a leaf. */
  leaf?: number;
  /** As that chunk's. */
  converted?: Chunk['converted'];
}

export function layoutOf(chunks: readonly Chunk[]): Layout {
  const root: Layout = { children: new Map() };
  chunks.forEach(({ path, converted }, index) => {
    let node = root;
    for (const name of path) {
      const child = node.children.get(name) ?? { children: new Map() };
      node.children.set(name, child);
      node = child;
    }
    node.leaf = index;
    node.converted = converted;
  });
  return root;
}

export function below(layout: Layout | undefined, ...names: readonly string[]): Layout | undefined {
  return names.reduce((node, name) => node?.children.get(name), layout);
}

/**
 * The indexes of the chunks that hold `columns`, in order. Parquet records in every leaf whether the structs above it
 * are set and how long the lists are. So where a file has a struct but none of its wanted fields, the smallest other
 * leaf is read for that.
 */
export function neededLeaves(chunks: readonly Chunk[], columns: readonly Column[]): number[] {
  const bytes = (leaves: readonly number[]): number => leaves.reduce((sum, leaf) => sum + chunks[leaf].size, 0);
  const cheapest = (node: Layout): number[] => {
    if (node.leaf !== undefined) return [node.leaf];
    const choices = [...node.children.values()].map(cheapest);
    const isMapEntry = node.children.size === 2 && node.children.has('key') && node.children.has('value');
    return isMapEntry ? choices.flat() : choices.reduce((best, next) => (bytes(next) < bytes(best) ? next : best));
  };
  const ofFields = (fields: readonly Column[], node: Layout): number[] =>
    fields.flatMap((field) => ofType(field.type, below(node, physicalName(field))));
  const ofType = (type: ColumnType, node: Layout | undefined): number[] => {
    if (!node) return [];
    if (type.kind === 'list') return ofType(type.element, below(node, 'list', 'element'));
    if (type.kind === 'map') {
      const entry = below(node, 'key_value');
      return [...ofType(type.key, below(entry, 'key')), ...ofType(type.value, below(entry, 'value'))];
    }
    const leaves = type.kind === 'struct' ? ofFields(type.fields, node) : [];
    return leaves.length > 0 ? leaves : cheapest(node);
  };
  return ofFields(columns, layoutOf(chunks)).sort((a, b) => a - b);
}

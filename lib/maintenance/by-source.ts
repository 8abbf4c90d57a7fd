import type { DataFile } from '../delta/data-file';
import type { DeltaLog } from '../delta/delta-log';
import type { Snapshot } from '../delta/snapshot';
import { statisticsReader } from '../delta/statistics';
import { type Bounds, chunkBounds } from '../parquet/bounds';
import { type Column, SOURCE_COLUMN } from '../schema/column';
import { RowBuffers, type Vector } from '../schema/row-buffers';
import type { RowChoice, Verdict } from './drop-rows';
import { StoredFile } from './stored-file';

const TEXT = { kind: 'string' } as const;

export interface Sources {
  readonly keys?: readonly string[];
  /** Every key that starts with it. */
  readonly prefix?: string;
}

/** The rows of some uploads. It looks at the bounds of `_source` in the log, then at that column's chunks alone. */
export function bySource({ keys = [], prefix }: Sources): RowChoice {
  const wanted = new Set(keys);
  const encoded = keys.map((key) => Buffer.from(key));
  const start = prefix === undefined ? undefined : Buffer.from(prefix);
  const judgeBounds = ({ min, max, nulls }: Bounds): Verdict => {
    if (!(min instanceof Uint8Array && max instanceof Uint8Array)) return 'some';
    const [low, high] = [min, max].map((bound) => start && Buffer.compare(bound.subarray(0, start.length), start));
    const mayHavePrefix = low !== undefined && high !== undefined && low <= 0 && high >= 0;
    if (!mayHavePrefix && !encoded.some((key) => key.compare(min) >= 0 && key.compare(max) <= 0)) return 'none';
    const isUniform = (low === 0 && high === 0) || Buffer.compare(min, max) === 0;
    return isUniform && nulls === 0 ? 'all' : 'some';
  };
  const isChosen = (key: string): boolean => wanted.has(key) || (prefix !== undefined && key.startsWith(prefix));
  let reader: { columns: readonly Column[]; boundsOf: (file: DataFile) => Bounds } | undefined;

  return {
    judge(file: DataFile, { schema: { columns } }: Snapshot): Verdict {
      if (reader?.columns !== columns) {
        reader = { columns, boundsOf: statisticsReader(columns, { parquetPath: [SOURCE_COLUMN], type: TEXT }) };
      }
      return judgeBounds(reader.boundsOf(file));
    },

    async rows(file: DataFile, _: Snapshot, { store }: DeltaLog): Promise<Uint8Array> {
      const stored = new StoredFile(store, file);
      const footer = await stored.footer();
      const flags = new Uint8Array(footer.rowGroups.reduce((sum, { rows }) => sum + rows, 0));
      const buffers = new RowBuffers([{ name: SOURCE_COLUMN, type: TEXT }]);
      let at = 0;
      for (const { rows, chunks } of footer.rowGroups) {
        const part = flags.subarray(at, at + rows);
        at += rows;
        const chunk = chunks.find(({ path }) => path.length === 1 && path[0] === SOURCE_COLUMN);
        if (!chunk) continue;
        const verdict = file.foreign ? 'some' : judgeBounds(chunkBounds(chunk, TEXT));
        if (verdict === 'all') part.fill(1);
        if (verdict !== 'some') continue;
        await stored.read(footer, { rows, chunks: [chunk] }, buffers, 0);
        flagRows(buffers.root.children[0], part, isChosen);
      }
      return flags;
    },
  };
}

function flagRows(source: Vector, flags: Uint8Array, isChosen: (key: string) => boolean): void {
  const bytes = Buffer.from(source.data.buffer, source.data.byteOffset, source.data.length);
  for (let row = 0; row < flags.length; row++) {
    if (source.valid[row] && isChosen(bytes.toString('utf8', source.words[row], source.words[row + 1]))) flags[row] = 1;
  }
}

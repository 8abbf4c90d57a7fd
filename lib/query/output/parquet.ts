import { assembleParquet, type Footer, parseFooter } from '../../parquet/footer';
import { parquetWasm } from '../../parquet/parquet-wasm';
import type { Column } from '../../schema/column';
import type { Row } from '../scan/result-rows';
import { arrowStream } from './arrow';
import { type Encoder, NOTHING } from './encoder';

/** One Parquet file. Each write is encoded alone and gives its chunks at once; the footer for them all comes last. */
export function parquetEncoders(columns: readonly Column[]): () => Encoder {
  return () => {
    let whole: Footer | undefined;
    return {
      write(rows): Uint8Array {
        const file = parquetFile(columns, rows);
        const footer = parseFooter(file);
        const parts = assembleParquet(footer, ({ start, size }) => file.subarray(start, start + size));
        const bytes = Buffer.concat(parts.slice(whole ? 1 : 0, -1));
        whole = { ...footer, rowGroups: [...(whole?.rowGroups ?? []), ...footer.rowGroups] };
        return bytes;
      },
      end: () => (whole ? (assembleParquet(whole, () => NOTHING).at(-1) as Uint8Array) : parquetFile(columns, [])),
    };
  };
}

function parquetFile(columns: readonly Column[], rows: readonly Row[]): Uint8Array {
  const { Compression, Table, WriterPropertiesBuilder, writeParquet } = parquetWasm();
  const table = Table.fromIPCStream(arrowStream(columns, rows));
  // The builder's methods and writeParquet each take over, and free, the objects that they are given.
  return writeParquet(table, new WriterPropertiesBuilder().setCompression(Compression.ZSTD).build());
}

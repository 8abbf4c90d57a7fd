import { createHash } from 'node:crypto';
import { createReadStream, readFileSync } from 'node:fs';
import { decompress, init } from '@bokuweb/zstd-wasm';
import { parquetMetadata } from 'hyparquet';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { loadCodecs, pageCompressor } from '../../lib/parquet/codecs';

/** The pages that a Parquet file holds in zstd, as they were before compression. */
function* pagesOf(path: string): Generator<Uint8Array> {
  const bytes = new Uint8Array(readFileSync(path));
  const view = new DataView(bytes.buffer);
  for (const { meta_data: chunk } of parquetMetadata(bytes.buffer).row_groups.flatMap(({ columns }) => columns)) {
    if (chunk?.codec !== 'ZSTD') continue;
    const reader = { view, offset: Number(chunk.dictionary_page_offset || chunk.data_page_offset) };
    const end = reader.offset + Number(chunk.total_compressed_size);
    while (reader.offset < end) {
      const compressedSize: number = deserializeTCompactProtocol(reader).field_3;
      yield decompress(bytes.subarray(reader.offset, reader.offset + compressedSize));
      reader.offset += compressedSize;
    }
  }
}

/** What no kernel can save: reading the input, its SHA-256, and compressing the pages of the files made from it. */
export async function floor(input: string, files: readonly string[]): Promise<() => Promise<void>> {
  await loadCodecs();
  await init();
  const pages = files.flatMap((path) => [...pagesOf(path)]);
  const { compress } = pageCompressor('zstd');
  return async () => {
    const hash = createHash('sha256');
    for await (const bytes of createReadStream(input, { highWaterMark: 2 ** 20 })) hash.update(bytes);
    hash.digest();
    for (const page of pages) compress(page);
  };
}

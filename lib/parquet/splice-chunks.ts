import type { ColumnType } from '../schema/column';
import { RowBuffers, type Vector } from '../schema/row-buffers';
import type { Codec } from './codecs';
import type { Page, WrittenChunk } from './pages';
import { compressChunk, writeChunks } from './write-chunks';

/*
 * In WebAssembly the writer is slow to hash and compare values. But the data pages of a dictionary-encoded chunk say
 * only "entry n", whatever the entries are. So the writer is given each distinct value once, for the dictionary page
 * and the bounds; `packCodes` makes the data pages; and the pages are then put together.
 */

/** For each list of distinct values, its dictionary page, in a chunk with their bounds. */
export function writeDictionaries(
  dictionaries: readonly { readonly type: ColumnType; readonly values: readonly Uint8Array[] }[],
  codec: Codec,
): WrittenChunk[] {
  // As the lists of one row, they can differ in length and still share a call.
  const { root } = new RowBuffers(
    dictionaries.map(({ type }) => ({ name: '', type: { kind: 'list', element: type } })),
  );
  root.reserve(1);
  const elements = dictionaries.map(({ values }, index): Vector => {
    const list = root.children[index];
    list.reserveElements(values.length);
    list.words[1] = values.length;
    const [element] = list.children;
    const words = new Uint8Array(element.words.buffer);
    for (const [slot, value] of values.entries()) {
      if (element.hasOffsets) element.setBytes(slot, value);
      else words.set(value, slot * value.length);
    }
    return element;
  });
  const leaves = new Map(elements.map((vector) => [vector, vector]));
  const chunks = writeChunks(root.children, leaves, 1, 'dictionary').map(({ chunk, pages }) =>
    compressChunk({ chunk, pages: pages.slice(0, 1) }, codec),
  );
  // Had the writer taken two values for one, as 0.0 and -0.0, every later code would name the wrong entry.
  if (chunks.some(({ pages }, index) => pages[0].entries !== dictionaries[index].values.length)) {
    throw new Error('The Parquet writer changed the entries of a dictionary.');
  }
  return chunks;
}

/** The chunk of a leaf, from that of its distinct values and that of its codes. */
export function spliceChunks(dictionary: WrittenChunk, codes: WrittenChunk): WrittenChunk {
  return join(dictionary, codes.pages, codes.chunk.values, codes.chunk.nulls);
}

function join(
  { chunk, pages: [dictionary] }: WrittenChunk,
  data: readonly Page[],
  values: number,
  nulls?: number,
): WrittenChunk {
  return { chunk: { ...chunk, values, nulls }, pages: [dictionary, ...data] };
}

const PAGE_ROWS = 8192;
/** Pages that say "entry 0" so many times, by codec and that number. */
const repeats = new Map<string, Page>();
let last: { readonly key: string; readonly dictionary: WrittenChunk } | undefined;

/** The chunk of a top-level string column with one value, as `_source` is. It costs nothing for each row. */
export function constantChunk(text: string, rows: number, codec: Codec): WrittenChunk {
  const key = `${codec} ${text}`;
  if (last?.key !== key) {
    last = {
      key,
      dictionary: writeDictionaries([{ type: { kind: 'string' }, values: [Buffer.from(text)] }], codec)[0],
    };
  }
  const pages: Page[] = [];
  for (let left = rows, size = PAGE_ROWS; left > 0; size /= 2) {
    for (; left >= size; left -= size) pages.push(repeatPage(size, codec));
  }
  return join(last.dictionary, pages, rows, 0);
}

function repeatPage(rows: number, codec: Codec): Page {
  const key = `${codec} ${rows}`;
  let page = repeats.get(key);
  if (!page) {
    const { root } = new RowBuffers([{ name: '', type: { kind: 'int32' } }]);
    const [zeros] = root.children;
    root.reserve(rows);
    const [chunk] = writeChunks(root.children, new Map([[zeros, zeros]]), rows, 'dictionary');
    page = compressChunk(chunk, codec).pages[1];
    repeats.set(key, page);
  }
  return page;
}

import { bloomFilterRange, type Chunk } from '../../../parquet/footer';
import { BLOCK_BYTES, blockHolds, blockStart, hashOf, mayHoldValue } from '../../../parquet/writer/bloom-filter';
import type { ScalarType } from '../../../schema/column';
import type { LookUp, LookUps } from '../../plan/look-ups';
import type { Piece } from '../../plan/plan';
import type { Part } from '../fetcher';
import { bytesOf } from './budget';

/** What to fetch of one chunk's bloom filter, and how to read the answer from those bytes. */
interface Question {
  readonly chunks: readonly Part[];
  mayHold(bytes: ReadonlyMap<Part, Uint8Array>, lookUp: LookUp): boolean;
}

/** The questions whose answers could rule a piece out. */
export interface Inquiry {
  readonly file: Piece['file'];
  /** The ranges to fetch. */
  readonly chunks: readonly Part[];
  /** About how likely it is that a piece without a match passes. */
  readonly falsePasses: number;
  mayMatch(bytes: ReadonlyMap<Part, Uint8Array>): boolean;
}

/** Blocks nearer than this share a request. */
const GAP_BYTES = 16 * 1024;
/** Midway between the fullest filter that is written and the emptiest. */
const FALSE_PASS_RATE = 0.005;
/** Types that every writer hashes alike. */
const PORTABLE: readonly ScalarType['kind'][] = ['string', 'int32', 'int64', 'date'];

/** Plans what to ask of a piece's bloom filters; nothing where no answer could rule it out. */
export function inquirer(lookUps: LookUps): (piece: Piece) => Inquiry | undefined {
  const byLeaf = new Map<string, LookUp[]>();
  for (const lookUp of lookUps.all) byLeaf.set(lookUp.leaf, [...(byLeaf.get(lookUp.leaf) ?? []), lookUp]);
  const askers = [...byLeaf].map(([leaf, same]) => ({ leaf, ask: asker(same) }));
  const values = lookUps.all.reduce((sum, lookUp) => sum + lookUp.values.length, 0);
  return (piece) => {
    const questions = new Map<string, Question>();
    for (const { leaf, ask } of askers) {
      const question = ask(piece);
      if (question) questions.set(leaf, question);
    }
    if (questions.size === 0 || lookUps.mayMatch(piece, ({ leaf }) => questions.has(leaf))) return undefined;
    return {
      file: piece.file,
      chunks: [...questions.values()].flatMap(({ chunks }) => chunks),
      falsePasses: lookUps.isOneAlone ? Math.min(1, values * FALSE_PASS_RATE) : 1,
      mayMatch: (bytes) =>
        lookUps.mayMatch(piece, (lookUp) => questions.get(lookUp.leaf)?.mayHold(bytes, lookUp) === false),
    };
  };
}

/** For the look-ups of one leaf. There is no question for a chunk without a filter, or one that is cheaper to read. */
function asker(lookUps: readonly LookUp[]): (piece: Piece) => Question | undefined {
  const [{ leaf, type }] = lookUps;
  let hashes: Map<LookUp, bigint[]> | undefined;
  return ({ footer, chunks }) => {
    const chunk = chunks.find(({ path }) => path.join('\0') === leaf);
    const filter = chunk && bloomFilterRange(chunk);
    if (!filter) return undefined;
    hashes ??= new Map(lookUps.map((lookUp) => [lookUp, lookUp.values.map((value) => hashOf(type, value))]));
    // Only Wirelake's writer leaves a note.
    const question = footer.note ? askBlocks(filter, hashes) : askWhole(filter, chunk, type);
    return question && bytesOf([question]) < chunk.size ? question : undefined;
  };
}

/** Only its header tells how another engine's filter was made. */
function askWhole(filter: Part, { converted }: Chunk, type: ScalarType): Question | undefined {
  if (converted || !PORTABLE.includes(type.kind)) return undefined;
  return {
    chunks: [filter],
    mayHold: (bytes, { values }) => values.some((value) => mayHoldValue(bytes.get(filter) as Uint8Array, type, value)),
  };
}

function askBlocks(filter: Part, hashes: ReadonlyMap<LookUp, readonly bigint[]>): Question {
  const startOf = (hash: bigint): number => filter.start + blockStart(filter.size, hash);
  const ranges: { start: number; size: number }[] = [];
  for (const start of Float64Array.from([...hashes.values()].flat(), startOf).sort()) {
    const open = ranges.at(-1);
    if (open && start - open.start - open.size < GAP_BYTES) open.size = start + BLOCK_BYTES - open.start;
    else ranges.push({ start, size: BLOCK_BYTES });
  }
  return {
    chunks: ranges,
    mayHold: (bytes, lookUp) =>
      (hashes.get(lookUp) as bigint[]).some((hash) => {
        const start = startOf(hash);
        const range = ranges.findLast((each) => each.start <= start) as Part;
        return blockHolds((bytes.get(range) as Uint8Array).subarray(start - range.start), hash);
      }),
  };
}

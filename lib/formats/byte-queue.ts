import { CutShortError } from '../schema/errors';

/** Reads a stream of chunks as one sequence of bytes, and copies only what must straddle two chunks. */
export class ByteQueue {
  /** How many bytes have been skipped. */
  offset = 0;
  /** Set once the stream has ended with this error instead of its last byte. */
  cut: CutShortError | undefined;
  private readonly source: AsyncIterator<Uint8Array>;
  private readonly chunks: Buffer[] = [];
  /** The last copy, kept until a skip, so that looking at the same bytes again is free. */
  private joined: Buffer | undefined;
  private buffered = 0;
  private ended = false;

  /** `onSkipped` is given what was left of each chunk, once that has been skipped too. */
  constructor(
    input: AsyncIterable<Uint8Array>,
    private readonly onSkipped?: (rest: Uint8Array) => void,
  ) {
    this.source = input[Symbol.asyncIterator]();
  }

  /** At least the next `length` bytes, unless fewer are left, and more where that costs no copy. */
  async peek(length: number): Promise<Buffer> {
    while (this.buffered < length && !this.ended) await this.pull();
    const [first] = this.chunks;
    if (first && (first.length >= length || this.chunks.length === 1)) return first;
    const wanted = Math.min(length, this.buffered);
    if (!this.joined || this.joined.length < wanted) this.joined = Buffer.concat(this.chunks, wanted);
    return this.joined;
  }

  /** Moves over bytes that `peek` has shown. */
  skip(length: number): void {
    this.joined = undefined;
    this.offset += length;
    this.buffered -= length;
    let left = length;
    let whole = 0;
    while (whole < this.chunks.length && this.chunks[whole].length <= left) left -= this.chunks[whole++].length;
    for (const rest of this.chunks.splice(0, whole)) this.onSkipped?.(rest);
    if (left > 0) this.chunks[0] = this.chunks[0].subarray(left);
  }

  /** Releases the source, where it has not been read to its end. */
  async close(): Promise<void> {
    if (!this.ended) await this.source.return?.();
  }

  private async pull(): Promise<void> {
    try {
      const { done, value } = await this.source.next();
      if (done) this.ended = true;
      else if (value.length > 0) {
        this.chunks.push(Buffer.from(value.buffer, value.byteOffset, value.length));
        this.buffered += value.length;
      }
    } catch (error) {
      this.ended = true;
      if (!(error instanceof CutShortError)) throw error;
      this.cut = error;
    }
  }
}

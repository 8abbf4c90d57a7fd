import { type ScanContext, spentBytes } from '../waves/context';
import { ROUND_TRIP_BYTES } from '../waves/waves';
import type { WaveSize } from './queue';

const MIB = 1024 * 1024;
const SECOND_WAVE_BYTES = 16 * MIB;
export const FULL_WAVE: WaveSize = { bytes: Infinity, maxBytes: 64 * MIB, maxItems: 256 };
/** A footer costs far less than its file, so each wave of footers may look this many times further ahead. */
const FOOTERS_AHEAD = 16;

/** Sizes the waves of a search: the first is small, since it is mostly the last, and the third is full. */
export class Pace {
  private readonly waves = { footers: 0, chunks: 0 };
  private readonly roundTripBytes: number;
  private spare: number;

  constructor(private readonly context: ScanContext) {
    const { roundTripBytes = ROUND_TRIP_BYTES, scanBytes = Infinity } = context.limits;
    this.roundTripBytes = Math.min(roundTripBytes, scanBytes / 8);
    this.spare = this.roundTripBytes;
  }

  ofChunks(): WaveSize {
    // Where one wave of footers has led to nothing, the chunks of the next need not start small.
    return this.sizeOf(Math.max(this.waves.chunks++, this.waves.footers - 1));
  }

  /** In the bytes of whole files. */
  ofFooters(): WaveSize {
    const { limits, fetcher } = this.context;
    const wave = this.waves.footers++;
    const { bytes, maxBytes, maxItems } = this.sizeOf(wave);
    const filesLeft = (limits.files ?? Infinity) - fetcher.files;
    return { bytes, maxBytes: maxBytes * FOOTERS_AHEAD ** Math.min(wave, 2), maxItems: Math.min(maxItems, filesLeft) };
  }

  /** Whether to read so many bytes now, on the chance that they save a round trip later. */
  spares(bytes: number): boolean {
    if (bytes > this.spare) return false;
    this.spare -= bytes;
    return true;
  }

  fits(bytes: number): boolean {
    return bytes <= this.bytesLeft;
  }

  private get bytesLeft(): number {
    return (this.context.limits.scanBytes ?? Infinity) - spentBytes(this.context);
  }

  /** A wave takes at most a quarter of what the limit leaves, so that it is not refused for what it did not need. */
  private sizeOf(wave: number): WaveSize {
    const bytes = [this.roundTripBytes / 4, SECOND_WAVE_BYTES][wave] ?? FULL_WAVE.bytes;
    return { ...FULL_WAVE, bytes, maxBytes: Math.min(FULL_WAVE.maxBytes, this.bytesLeft / 4) };
  }
}

import { copyBytes, type Spans } from '../../formats/copy-records';
import { BadRecordError } from '../../schema/errors';
import type { Format, Transcoder } from '../../schema/format';
import type { TableShape } from '../../schema/table-schema';
import { freeArrays } from '../free-arrays';
import { KeyWriter, type SortKeys } from './key-bytes';
import { KeyDecoder, type PartitionTexts } from './key-decoder';
import type { KeyPlan } from './key-plan';
import { IRREGULAR, type Loaded, loadSpans, noScan, type Scan, scanKeys } from './scan-keys';
import { Scratch } from './scratch';

/** Consecutive records of a batch, few enough for a processor's cache. Routing overwrites `bytes`. */
export interface Slice extends Spans {
  /** Milliseconds since the epoch. */
  readonly uploadedAt: number;
}

/** A slice's records now stand by partition, each partition's as they came, and the bad ones last. */
export interface RoutedSlice {
  /** In the order in which they first occur. */
  readonly partitions: readonly PartitionTexts[];
  /** Where each partition's records start, and where the last one's end. */
  readonly bounds: Uint32Array;
  /** Why each bad record is. */
  readonly reasons: readonly string[];
  /** If records were moved: the former index of each, and where its bytes now end. They start at 0, and have no gaps. */
  readonly moved?: { readonly order: Uint32Array; readonly ends: Uint32Array };
  /** If the table is sorted. Those of bad records mean nothing. */
  readonly keys?: SortKeys;
}

const NO_PARTITION = -1;

/**
 * Groups the records of a slice by partition, on any thread. The kernel finds the records whose partition keys are
 * spelled alike, and only one of each kind is decoded. What the kernel does not answer for is decoded too.
 */
export class SliceRouter {
  private readonly decoder: KeyDecoder;
  private readonly transcode?: Transcoder;

  constructor(
    format: Format,
    shape: TableShape,
    input: string,
    private readonly plan: KeyPlan | undefined,
  ) {
    this.decoder = new KeyDecoder(format, shape, input);
    this.transcode = plan && format.transcoder(input);
  }

  route(slice: Slice): RoutedSlice {
    return Scratch.during((scratch) => {
      const records = loadSpans(scratch, slice);
      const { partitionOf, reasons, keys } = this.decodeRest(slice, this.scan(scratch, slice, records));
      const { partitions, sortKeys } = this.decoder;
      const { order, bounds } = groupRecords(partitionOf, partitions.length);
      freeArrays([partitionOf]);
      let moved: RoutedSlice['moved'];
      if (!isAscending(order)) {
        const { bytes, ends } = gather(scratch, records, slice.bytes.length, order);
        copyBytes(bytes, slice.bytes, 0);
        moved = { order, ends };
      }
      if (sortKeys.length === 0) return { partitions, bounds, reasons, moved };
      const { bytes, ends } = gather(scratch, loadSpans(scratch, keys), keys.bytes.length, order);
      return { partitions, bounds, reasons, moved, keys: { bytes: bytes.slice(), ends } };
    });
  }

  private scan(scratch: Scratch, slice: Slice, records: Loaded): Scan {
    const count = slice.starts.length;
    if (!this.plan) return noScan(count);
    if (!this.transcode) return scanKeys(scratch, this.plan, records, count);
    const wire = this.transcode(slice);
    const scan = scanKeys(scratch, this.plan, loadSpans(scratch, wire), count);
    for (const index of wire.bad.keys()) scan.firsts[index] = IRREGULAR;
    return scan;
  }

  private decodeRest(slice: Slice, scan: Scan): { partitionOf: Int32Array; reasons: string[]; keys: Spans } {
    const { decoder } = this;
    const { firsts } = scan;
    const partitionOf = new Int32Array(firsts.length);
    const byFirst = new Int32Array(firsts.length).fill(NO_PARTITION);
    const { starts, ends } = scan.keys;
    const keys = new KeyWriter(scan.keys.bytes);
    const reasons: string[] = [];
    decoder.begin(slice.uploadedAt);
    for (let index = 0; index < firsts.length; index++) {
      const first = firsts[index];
      partitionOf[index] = first === IRREGULAR ? NO_PARTITION : byFirst[first];
      if (partitionOf[index] !== NO_PARTITION) continue;
      try {
        partitionOf[index] = decoder.decode(slice.bytes, slice.starts[index], slice.ends[index]);
      } catch (error) {
        if (!(error instanceof BadRecordError)) throw error;
        reasons.push(error.message);
        continue;
      }
      if (first !== IRREGULAR) byFirst[first] = partitionOf[index];
      else if (decoder.sortKeys.length > 0) {
        starts[index] = keys.size;
        keys.write(decoder.sortKeys, 0);
        ends[index] = keys.size;
      }
    }
    freeArrays([firsts, byFirst]);
    return { partitionOf, reasons, keys: { bytes: keys.bytes.subarray(0, keys.size), starts, ends } };
  }
}

/** A counting sort, which puts the records without a partition last. */
function groupRecords(partitionOf: Int32Array, partitions: number): { order: Uint32Array; bounds: Uint32Array } {
  const bounds = new Uint32Array(partitions + 1);
  for (let index = 0; index < partitionOf.length; index++) {
    if (partitionOf[index] !== NO_PARTITION) bounds[partitionOf[index] + 1]++;
  }
  for (let partition = 0; partition < partitions; partition++) bounds[partition + 1] += bounds[partition];
  const next = bounds.slice();
  const order = new Uint32Array(partitionOf.length);
  for (let index = 0; index < partitionOf.length; index++) {
    order[next[partitionOf[index] === NO_PARTITION ? partitions : partitionOf[index]]++] = index;
  }
  return { order, bounds };
}

function isAscending(order: Uint32Array): boolean {
  for (let place = 0; place < order.length; place++) if (order[place] !== place) return false;
  return true;
}

/** Spans that do not overlap, and lie within `size` bytes, back to back in an order. `bytes` is a view on the kernel. */
function gather(scratch: Scratch, spans: Loaded, size: number, order: Uint32Array): SortKeys {
  const output = scratch.room(size);
  const newEnds = scratch.room(order.byteLength);
  scratch.kernel.gatherSpans(...spans, scratch.put(order), order.length, output, newEnds);
  const ends = scratch.words(newEnds, order.length);
  return { bytes: scratch.bytes(output, ends.at(-1) ?? 0), ends };
}

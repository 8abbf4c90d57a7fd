import { openDescriptors } from '../../formats/protobuf/descriptors';
import type { Batch } from '../../formats/protobuf/shred/batch';
import { Shredder } from '../../formats/protobuf/shred/shredder';
import { footerMaker } from '../../parquet/encode-row-group';
import { encodeChunks } from '../../parquet/writer/encode-chunks';
import { LeafBuffers } from '../../parquet/writer/leaf-buffers';
import { SOURCE_COLUMN } from '../../schema/column';
import { type EncodeRecords, type Encoding, GROUP_DECODED_BYTES } from './encoding';
import { findersOf, flagPolicy, Tally } from './tally';

/** For a protobuf table: the kernel shreds records straight into leaves. Text is made protobuf first. */
export function wireEncoder({ format, source, options, columns, written }: Encoding): EncodeRecords {
  const leaves = new LeafBuffers(written);
  const checked = new LeafBuffers(columns.filter((column) => !written.includes(column)));
  const { keep, refuse } = flagPolicy(options);
  const keptPrefix = format.keptPrefix(options.input);
  const shredder = new Shredder(openDescriptors(source), columns, [leaves, checked], { keep, refuse, keptPrefix });
  const transcode = format.transcoder(options.input);
  const finders = findersOf(format, columns, options);
  const footerOf = footerMaker(written, options);
  const sourceLeaf = leaves.leaves.findIndex(({ columns: [top] }) => top.name === SOURCE_COLUMN);

  return (records) => {
    try {
      const batch = shredder.load(records, transcode?.(records));
      const tally = new Tally(batch, finders, keep);
      while (batch.next < batch.count) {
        const from = batch.next;
        shredder.addRows(batch, GROUP_DECODED_BYTES);
        tallyFrom(from, batch, tally, refuse);
        const { rows } = shredder;
        if (rows === 0) break;
        shredder.finish(records.uploadedAt);
        const { chunks, ...group } = encodeChunks(leaves, rows, options, new Map([[sourceLeaf, records.source]]));
        tally.addGroup({ ...group, footer: footerOf(rows, chunks) }, rows);
        shredder.freeRows();
      }
      return tally.finish();
    } finally {
      shredder.release();
    }
  };
}

function tallyFrom(from: number, batch: Batch, tally: Tally, refuse: number): void {
  const flags = batch.flags().slice(from, batch.next);
  const hasBad = batch.bad.size > 0;
  for (let at = 0; at < flags.length; at++) {
    if (flags[at] === 0) continue;
    const reason = hasBad ? batch.bad.get(from + at) : undefined;
    if (reason !== undefined) tally.addBad(from + at, reason);
    else if (flags[at] & refuse) tally.addRefused(from + at, flags[at]);
    else tally.addFlags(from + at, flags[at], true);
  }
}

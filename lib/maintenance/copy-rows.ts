import { isKeptRecord } from '../formats/kept-record';
import { RAW_COLUMN } from '../schema/column';
import { BadRecordError } from '../schema/errors';
import { DECODED, type Format } from '../schema/format';
import { RowBuffers, type Vector } from '../schema/row-buffers';

export type Copy = (from: number, to: number) => void;

/** Makes a function that copies a row as it is, and answers whether it keeps a record that may have unknown fields. */
export function plainCopier(source: RowBuffers, target: RowBuffers): (from: number, to: number) => boolean {
  const copyRow = slotCopier(source.root, target.root);
  const raw = source.vector(RAW_COLUMN);
  return (from, to) => {
    copyRow(from, to);
    return raw?.valid[from] === 1 && isKeptRecord(raw.bytesAt(from));
  };
}

/**
 * Makes a function that copies a row between buffers of the same columns, and answers whether the row is still kept
 * whole for its unknown fields. It decodes such a record afresh, so that new columns get their values. With
 * `shrinks`, a record that is then needed only for its nanoseconds gives way to those.
 */
export function rowCopier(
  source: RowBuffers,
  target: RowBuffers,
  format: Format,
  { holdsRemovedFields, shrinks }: { readonly holdsRemovedFields: boolean; readonly shrinks: boolean },
): (from: number, to: number) => boolean {
  const copyRow = plainCopier(source, target);
  const [raw, newRaw] = [source, target].map((buffers) => buffers.vector(RAW_COLUMN));
  if (!raw || !newRaw) return copyRow;
  const fresh = new RowBuffers(source.columns);
  fresh.root.reserve(1);
  const decode = format.decoder(fresh);
  const decoded = source.columns.flatMap(({ hidden, type }, index) =>
    // `_parent` is the one system column that comes from the record.
    !hidden || (hidden === 'system' && type.kind === 'struct')
      ? [slotCopier(fresh.root.children[index], target.root.children[index], true)]
      : [],
  );

  return (from, to) => {
    if (!copyRow(from, to)) return false;
    let flags: number;
    try {
      flags = decode(raw.data, raw.words[from], raw.words[from + 1], 0);
    } catch (error) {
      // What was an unknown field need not fit the type that its number has now.
      if (error instanceof BadRecordError) return true;
      throw error;
    }
    const isUnknown = (flags & DECODED.unknownFields) !== 0;
    // The unknown fields may be removed ones, whose values a fresh decoding would take out of their columns.
    if (isUnknown && holdsRemovedFields) return true;
    for (const copy of decoded) copy(0, to);
    if (flags === 0) {
      newRaw.valid[to] = 0;
      newRaw.words[to + 1] = newRaw.words[to];
    } else if (shrinks && flags === DECODED.cutNanoseconds && fresh.cutDigits) {
      newRaw.setBytes(to, fresh.cutDigits);
    }
    return isUnknown || (flags & DECODED.ahead) !== 0;
  };
}

/** `isDecoded` says that no decoder wrote the source's removed fields, which are therefore null. */
export function slotCopier(source: Vector, target: Vector, isDecoded = false): Copy {
  const { type, width } = source;
  const children = source.children.map((child, index): Copy => {
    const copy = slotCopier(child, target.children[index], isDecoded);
    if (!isDecoded || type.kind !== 'struct' || type.fields[index].hidden !== 'removed') return copy;
    return (from, to) => {
      copy(from, to);
      target.children[index].valid[to] = 0;
    };
  });
  if (type.kind === 'struct') {
    return (from, to) => {
      target.valid[to] = source.valid[from];
      for (const copy of children) copy(from, to);
    };
  }
  if (!source.hasOffsets) {
    return (from, to) => {
      target.valid[to] = source.valid[from];
      for (let word = 0; word < width; word++) target.words[to * width + word] = source.words[from * width + word];
    };
  }
  const copyContent = children.length > 0 ? elementCopier(target, children) : byteCopier(source, target);
  return (from, to) => {
    const size = source.words[from + 1] - source.words[from];
    target.valid[to] = source.valid[from];
    target.words[to + 1] = target.words[to] + size;
    copyContent(source.words[from], target.words[to], size);
  };
}

type CopyContent = (from: number, to: number, size: number) => void;

function elementCopier(target: Vector, children: readonly Copy[]): CopyContent {
  return (from, to, size) => {
    target.reserveElements(to + size);
    for (const copy of children) for (let index = 0; index < size; index++) copy(from + index, to + index);
  };
}

function byteCopier(source: Vector, target: Vector): CopyContent {
  return (from, to, size) => {
    target.reserveData(to + size);
    const { data } = target;
    if (size > 64) data.set(source.data.subarray(from, from + size), to);
    else for (let index = 0; index < size; index++) data[to + index] = source.data[from + index];
  };
}

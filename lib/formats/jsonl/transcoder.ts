import { BadRecordError } from '../../schema/errors';
import type { JsonForm, Transcoder } from '../../schema/format';
import { objectDecoder } from './decoder';

/** Turns records that are JSON into the language's own bytes: plain ones directly, and the others through objects. */
export function jsonTranscoder(form: JsonForm): Transcoder {
  const plain = form.plain();
  let out = new Uint8Array(0);
  let size = 0;
  const append = (bytes: Uint8Array, start: number, end: number): number => {
    if (size + end - start > out.length) {
      const grown = new Uint8Array(2 * (size + end - start));
      grown.set(out.subarray(0, size));
      out = grown;
    }
    out.set(bytes.subarray(start, end), size);
    size += end - start;
    return 0;
  };
  const appendUnusual = objectDecoder(form.decoder(append));

  return (records) => {
    const count = records.starts.length;
    const bounds = new Uint32Array(count + 1);
    const flags = new Uint8Array(count);
    const bad = new Map<number, string>();
    size = 0;
    for (let index = 0; index < count; index++) {
      const start = records.starts[index];
      const end = records.ends[index];
      const length = plain.transcode(records.bytes, start, end);
      try {
        if (length >= 0) append(plain.bytes, 0, length);
        flags[index] = length >= 0 ? plain.flags() : appendUnusual(records.bytes, start, end, 0);
      } catch (error) {
        if (!(error instanceof BadRecordError)) throw error;
        bad.set(index, error.message);
      }
      bounds[index + 1] = size;
    }
    return { bytes: out.subarray(0, size), starts: bounds.subarray(0, count), ends: bounds.subarray(1), flags, bad };
  };
}

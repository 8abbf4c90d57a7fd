import { Span } from '../leaves/leaf';

/** The most bytes that `writeBlobText` makes of one. */
export const ESCAPE_BYTES: u32 = 4;

const BACKSLASH: u8 = 0x5c;
const APOSTROPHE: u8 = 0x27;
const QUOTE: u8 = 0x22;
const LETTER_X: u8 = 0x78;

/** Writes bytes as DuckDB prints them, with `\x80` for each that is not plain ASCII, and returns the length. */
export function writeBlobText(bytes: Span, text: usize): u32 {
  let out = text;
  for (let index: u32 = 0; index < bytes.length; index++) {
    const byte = load<u8>(bytes.start + index);
    if (byte >= 0x20 && byte <= 0x7e && byte !== BACKSLASH && byte !== APOSTROPHE && byte !== QUOTE) {
      store<u8>(out++, byte);
    } else {
      store<u8>(out, BACKSLASH);
      store<u8>(out, LETTER_X, 1);
      store<u8>(out, hexDigit(byte >> 4), 2);
      store<u8>(out, hexDigit(byte & 15), 3);
      out += ESCAPE_BYTES;
    }
  }
  return <u32>(out - text);
}

function hexDigit(value: u32): u32 {
  return value < 10 ? 0x30 + value : 0x41 + value - 10;
}

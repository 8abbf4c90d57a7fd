/** A reusable buffer for one protobuf record. Unlike the library's writer, it makes no object for a value. */
export class WireBuffer {
  bytes: Uint8Array = new Uint8Array(4096);
  length = 0;

  tag(number: number, wireType: number): void {
    this.varint((number << 3) | wireType, 0);
  }

  /** Writes the 64 bits of two halves. */
  varint(lowHalf: number, highHalf: number): void {
    this.reserve(10);
    let low = lowHalf >>> 0;
    let high = highHalf >>> 0;
    while (high !== 0 || low > 127) {
      this.bytes[this.length++] = low | 128;
      low = ((low >>> 7) | (high << 25)) >>> 0;
      high >>>= 7;
    }
    this.bytes[this.length++] = low;
  }

  word(bits: number): void {
    this.reserve(4);
    for (let shift = 0; shift < 32; shift += 8) this.bytes[this.length++] = bits >> shift;
  }

  raw(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    if (end - start > 64) this.bytes.set(source.subarray(start, end), this.length);
    else for (let at = start; at < end; at++) this.bytes[this.length + at - start] = source[at];
    this.length += end - start;
  }

  /** Starts a value that has its length before it. Returns what `close` needs. */
  open(): number {
    this.reserve(1);
    return ++this.length;
  }

  close(start: number): void {
    const size = this.length - start;
    let extra = 0;
    for (let rest = size >>> 7; rest > 0; rest >>>= 7) extra++;
    if (extra > 0) {
      this.reserve(extra);
      this.bytes.copyWithin(start + extra, start, this.length);
      this.length += extra;
    }
    for (let at = 0; at <= extra; at++) this.bytes[start - 1 + at] = (size >>> (7 * at)) | (at < extra ? 128 : 0);
  }

  private reserve(size: number): void {
    if (this.length + size <= this.bytes.length) return;
    const bytes = new Uint8Array(2 * (this.length + size));
    bytes.set(this.bytes);
    this.bytes = bytes;
  }
}

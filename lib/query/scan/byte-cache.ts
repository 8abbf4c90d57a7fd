/** Keeps the values used last, up to a total of bytes. */
export class ByteCache {
  private readonly entries = new Map<string, { readonly value: unknown; readonly bytes: number }>();
  private used = 0;

  constructor(private readonly capacity: number) {}

  get<Value>(key: string): Value | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    this.entries.delete(key);
    this.entries.set(key, entry);
    return entry.value as Value;
  }

  set(key: string, value: unknown, valueBytes: number): void {
    const bytes = valueBytes + key.length + ENTRY_BYTES;
    // One large value must not push out everything else.
    if (bytes > this.capacity / 4 || this.entries.has(key)) return;
    this.entries.set(key, { value, bytes });
    this.used += bytes;
    for (const [oldest, entry] of this.entries) {
      if (this.used <= this.capacity) break;
      this.entries.delete(oldest);
      this.used -= entry.bytes;
    }
  }
}

const ENTRY_BYTES = 300;

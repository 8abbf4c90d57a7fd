const BAR_WIDTH = 24;
const REDRAW_MS = 100;

export interface ProgressBar {
  /** `total` is for work that grows. */
  update(done: number, total?: number): void;
  /** Removes the bar, so that the next output starts on a clean line. */
  clear(): void;
}

/** A one-line bar for `planned` bytes. It draws nothing unless `stream` is a terminal. */
export function progressBar(planned: number, stream: NodeJS.WriteStream = process.stderr): ProgressBar {
  const visible = stream.isTTY && process.env.TERM !== 'dumb';
  const started = performance.now();
  let drawn: number | undefined;
  return {
    update(done: number, total: number = planned): void {
      const now = performance.now();
      if (!visible || (drawn !== undefined && now - drawn < REDRAW_MS)) return;
      drawn = now;
      const share = total > 0 ? Math.min(1, done / total) : 1;
      const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
      const rate = formatBytes((done * 1000) / Math.max(1, now - started));
      const line = `[${bar}] ${Math.floor(share * 100)}%  ${formatBytes(done)} of ${formatBytes(total)}  ${rate}/s`;
      // A line that wraps could not be drawn over.
      stream.write(`\r${line.slice(0, (stream.columns || 80) - 1)}\x1b[K`);
    },
    clear(): void {
      if (drawn !== undefined) stream.write('\r\x1b[K');
      drawn = undefined;
    },
  };
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

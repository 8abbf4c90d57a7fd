// Preloaded into a process under test: leaves its peak resident memory, in MiB, in the working folder.
const { isMainThread } = require('node:worker_threads');

if (isMainThread) {
  process.on('exit', () =>
    require('node:fs').writeFileSync('peak-memory', String(process.resourceUsage().maxRSS / 1024)),
  );
}

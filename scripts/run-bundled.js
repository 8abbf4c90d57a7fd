// Runs a TypeScript entry point bundled as the functions are, with the conversion thread beside it, so that a
// benchmark measures the code that is deployed: node scripts/run-bundled.js bench/ingest.ts [arguments]
const { spawnSync } = require('node:child_process');
const { basename, join } = require('node:path');
const { buildSync } = require('esbuild');

const root = join(__dirname, '..');
const [entry, ...args] = process.argv.slice(2);
const outdir = join(root, '.cache', 'bundles', basename(entry, '.ts'));

buildSync({
  absWorkingDir: root,
  entryPoints: { main: `./${entry}`, 'convert-worker': './lib/convert/convert-worker.ts' },
  outdir,
  bundle: true,
  packages: 'external',
  platform: 'node',
  target: 'node20',
  supported: { 'dynamic-import': false },
  logLevel: 'error',
});
process.exitCode =
  spawnSync(process.execPath, [join(outdir, 'main.js'), ...args], { cwd: root, stdio: 'inherit' }).status ?? 1;

// Compiles lib/parquet/kernel to dist/kernel.wasm, unless that was made from the same sources and options.
const { createHash } = require('node:crypto');
const { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } = require('node:fs');
const { dirname, join, resolve } = require('node:path');

const root = join(__dirname, '..');
const sources = join(root, 'lib', 'parquet', 'kernel');
const binary = join(root, 'dist', 'kernel.wasm');

// The minimal runtime has a heap that can free, and never collects. Names stay, for profiles and stack traces.
const OPTIONS = ['-O3', '--runtime', 'minimal', '--enable', 'simd', '--noAssert', '--use', 'abort=', '--debug'];

function sourceHash() {
  const hash = createHash('sha256').update(readFileSync(__filename));
  hash.update(readFileSync(join(root, 'node_modules', 'assemblyscript', 'package.json')));
  for (const name of readdirSync(sources, { recursive: true }).sort()) {
    if (name.endsWith('.ts')) hash.update(name).update(readFileSync(join(sources, name)));
  }
  return hash.digest();
}

/** TypeScript's tools cannot parse a decorator on a function, so the sources write it as a comment: `// @inline`. */
function readSource(name, folder) {
  const path = resolve(folder, name);
  return existsSync(path) ? readFileSync(path, 'utf8').replace(/^( *)\/\/ @inline$/gm, '$1@inline') : null;
}

/** The hash ends the binary as a custom section, so that one rename replaces both, however many builds are running. */
function hashSection() {
  const name = Buffer.from('sources');
  const content = Buffer.concat([Buffer.of(name.length), name, sourceHash()]);
  return Buffer.concat([Buffer.of(0, content.length), content]);
}

async function build() {
  const stamp = hashSection();
  if (existsSync(binary) && readFileSync(binary).subarray(-stamp.length).equals(stamp)) return;

  const { main } = await import('assemblyscript/asc');
  let compiled;
  const { error } = await main(['index.ts', '--baseDir', sources, '--outFile', 'kernel.wasm', ...OPTIONS], {
    stderr: process.stderr,
    readFile: readSource,
    writeFile(_name, content) {
      compiled = content;
    },
  });
  if (error) throw error;
  mkdirSync(dirname(binary), { recursive: true });
  writeFileSync(`${binary}.${process.pid}`, Buffer.concat([compiled, stamp]));
  renameSync(`${binary}.${process.pid}`, binary);
}

build().catch((error) => {
  process.stderr.write(`The kernel was not compiled: ${error.message}\n`);
  process.exitCode = 1;
});

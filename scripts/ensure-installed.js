// Installs the locked packages and compiles the kernel, when they are missing or stale. It uses only Node.
const { spawnSync } = require('node:child_process');
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');
const packagesIn = (lockFile) => JSON.parse(readFileSync(join(root, lockFile), 'utf8')).packages;

// npm writes this record last, so an interrupted install leaves none.
const record = 'node_modules/.package-lock.json';
const installed = existsSync(join(root, record)) ? packagesIn(record) : undefined;

function isCurrent([path, { version, optional }]) {
  // Optional packages hold the binaries of other platforms.
  if (path === '' || (optional && !installed[path])) return true;
  return installed[path]?.version === version && existsSync(join(root, path));
}

if (!installed || !Object.entries(packagesIn('package-lock.json')).every(isCurrent)) {
  process.stderr.write('Installing packages...\n');
  const command = `npm ${installed ? 'install --no-save' : 'ci'} --include=dev --include=optional --no-audit --no-fund`;
  // A shell finds npm.cmd on Windows. Standard output is left to the command that follows.
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
if (!process.exitCode) require('./build-kernel');

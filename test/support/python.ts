import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const windows = process.platform === 'win32';

/** The interpreter of the virtual environment `.cache/<name>`, made anew whenever `requirementsFile` changes. */
export function pythonWith(name: string, requirementsFile: string) {
  const folder = resolve('.cache', name);
  const python = join(folder, windows ? 'Scripts/python.exe' : 'bin/python');
  const requirements = readFileSync(requirementsFile, 'utf8');
  // Written last, so that an interrupted install is done again.
  const marker = join(folder, 'installed.txt');
  if (existsSync(python) && existsSync(marker) && readFileSync(marker, 'utf8') === requirements) return python;

  process.stderr.write(`Installing ${requirementsFile} in ${folder}...\n`);
  rmSync(folder, { recursive: true, force: true });
  execFileSync(process.env.PYTHON ?? (windows ? 'python' : 'python3'), ['-m', 'venv', folder], { stdio: 'inherit' });
  const install = ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', requirementsFile];
  execFileSync(python, install, { stdio: 'inherit' });
  writeFileSync(marker, requirements);
  return python;
}

// What `npm start` runs: makes an upload for the table in wirelake.json, converts it and queries it.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { defineTable } from '../lib/config/define-table';
import { openDescriptors } from '../lib/formats/protobuf/descriptors';
import { generateCalls } from './calls/generate';

const UPLOAD = '.wirelake/example/calls.pb';
const CALLS = 50_000;

function writeUpload(): void {
  console.log(`Writing ${CALLS.toLocaleString('en-US')} made-up calls to ${UPLOAD}`);
  const { shape } = defineTable({ schema: 'calls/call.proto' }, __dirname);
  mkdirSync(dirname(UPLOAD), { recursive: true });
  // An interrupted run must not leave half a file for the next one to convert.
  writeFileSync(`${UPLOAD}.tmp`, generateCalls(openDescriptors(shape.source).record, CALLS));
  renameSync(`${UPLOAD}.tmp`, UPLOAD);
}

/** Shows a command and runs it. Returns its standard error where that is captured. */
function wirelake(args: string[], stderr: 'inherit' | 'pipe' = 'inherit'): string {
  console.log(`\n$ wirelake ${args.map((arg) => (/^[\w./-]+$/.test(arg) ? arg : `"${arg}"`)).join(' ')}`);
  const command = [...process.execArgv, join(__dirname, '../bin/wirelake.ts'), ...args];
  const result = spawnSync(process.execPath, command, { stdio: ['ignore', 'inherit', stderr], encoding: 'utf8' });
  if (result.status === 0) return result.stderr;
  process.stderr.write(result.stderr ?? '');
  process.exit(result.status ?? 1);
}

if (!existsSync(UPLOAD)) writeUpload();
wirelake(['convert', UPLOAD, '--table', 'calls']);

const select = 'started_at;callee;outcome;cell.region';
const where = "subscriber_id = 1042 AND started_at >= '2025-03-08T00:00:00Z'";
const report = wirelake(['query', 'calls', '--select', select, '--where', where, '--stats'], 'pipe');
const { rows, filesRead, filesTotal, bytesRead, bytesTotal } = JSON.parse(report.trim().split('\n').at(-1) ?? '');
const figure = (value: number): string => value.toLocaleString('en-US');
console.log(
  `\n${rows} rows from ${filesRead} of ${filesTotal} files. Read ${figure(bytesRead)} of ${figure(bytesTotal)} bytes ` +
    `and skipped ${figure(bytesTotal - bytesRead)} (${(100 * (1 - bytesRead / bytesTotal)).toFixed(1)}%).`,
);
console.log('\nRun commands of your own with: npm run -s wirelake -- --help');

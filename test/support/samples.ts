import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

const folder = process.env.WIRELAKE_SAMPLES ?? resolve(__dirname, '../../../shared/samples');
const present = existsSync(folder);
if (!present) process.stderr.write(`Skipping the tests on sample files: ${folder} is absent (set WIRELAKE_SAMPLES).\n`);

/** `describe`, skipped where the files written by other programs are absent. */
export const describeWithSamples = present ? describe : describe.skip;

export const sample = (...path: string[]) => join(folder, ...path);

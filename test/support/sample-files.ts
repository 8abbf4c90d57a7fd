import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

// Apart from samples.ts because a global set-up runs where Jest's `describe` does not exist.
export const samplesFolder = process.env.WIRELAKE_SAMPLES ?? resolve(__dirname, '../../../shared/samples');
export const samplesPresent = existsSync(samplesFolder);

export const sample = (...path: string[]) => join(samplesFolder, ...path);

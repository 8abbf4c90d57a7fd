import { samplesFolder, samplesPresent } from './sample-files';

export { sample } from './sample-files';

if (!samplesPresent) {
  process.stderr.write(`Skipping the tests on sample files: ${samplesFolder} is absent (set WIRELAKE_SAMPLES).\n`);
}

/** `describe`, skipped where the files written by other programs are absent. */
export const describeWithSamples = samplesPresent ? describe : describe.skip;

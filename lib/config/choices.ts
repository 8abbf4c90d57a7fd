import { INPUTS, type InputFormat } from '../formats/registry';
import { FRAMINGS } from '../schema/table-schema';

/** The values of each setting that takes one of a few. Apart from the validator, so that `--help` need not load that. */
export const CHOICES = {
  input: Object.keys(INPUTS) as InputFormat[],
  framing: [...FRAMINGS, 'none'],
  compression: ['zstd', 'snappy', 'gzip', 'none'],
  dictionary: ['auto', true, false],
  enums: ['name', 'number'],
  timestamps: ['micros', 'exact'],
  unknownFields: ['keep', 'drop', 'reject'],
  badRecords: ['quarantine', 'reject-upload'],
  reupload: ['append', 'replace'],
} as const;

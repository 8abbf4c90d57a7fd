import type { IngestOptions } from '../../schema/table-schema';
import type { ValuesOf } from '../format-entry';

export const PROTOBUF_SETTINGS = {
  /**
   * A header inside each frame, which is stripped.
   * @default - none
   */
  envelope: {
    flag: '--envelope <kind>',
    help: 'a header to strip from each record (default: none)',
    choices: ['confluent'],
  },
} as const;

export type ProtobufOptions = IngestOptions & ValuesOf<typeof PROTOBUF_SETTINGS>;

import type { ObjectStore } from '../storage/object-store';
import type { Protocol } from './log-actions';
import { UnsupportedTableError } from './log-errors';

const PLAIN: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };
const MAPPED: Protocol = { minReaderVersion: 2, minWriterVersion: 5 };
/** The versions at which a protocol lists its features by name. */
const LISTING = { reader: 3, writer: 7 };

const READER_FEATURES = ['columnMapping', 'timestampNtz', 'vacuumProtocolCheck'];
/** Each binds a writer only where the metadata uses it: see `checkWritable` and `rewriteBan`. */
const WRITER_FEATURES = [
  ...READER_FEATURES,
  'appendOnly',
  'invariants',
  'checkConstraints',
  'changeDataFeed',
  'generatedColumns',
];

/** Refuses a protocol that asks more of a reader, or of a writer, than Wirelake does. */
export function checkProtocol({ location }: ObjectStore, protocol: Protocol, role: 'reader' | 'writer'): void {
  const [version, known, features, supported] =
    role === 'reader'
      ? [protocol.minReaderVersion, MAPPED.minReaderVersion, protocol.readerFeatures, READER_FEATURES]
      : [protocol.minWriterVersion, MAPPED.minWriterVersion, protocol.writerFeatures, WRITER_FEATURES];
  if (version <= known) return;
  const lacking = version === LISTING[role] ? features?.filter((name) => !supported.includes(name)) : undefined;
  if (lacking?.length === 0) return;
  const needs = `The table at ${location} needs Delta ${role} version ${version}`;
  throw new UnsupportedTableError(
    lacking
      ? `${needs} with ${lacking.join(', ')}, which Wirelake does not support. Remove that with ALTER TABLE ... ` +
          'DROP FEATURE in the engine that added it, or export the rows there and convert them into a new table.'
      : `${needs}, and this Wirelake supports up to ${known}. ` +
          'Upgrade Wirelake, and let no other engine write to the table.',
  );
}

/** The protocol that a table must change to, if any. It keeps all that `current` asks for. */
export function raisedProtocol(current: Protocol | undefined, mapped: boolean): Protocol | undefined {
  const needed = mapped ? MAPPED : PLAIN;
  if (!current) return needed;
  const withMapping = (features?: readonly string[]): readonly string[] | undefined =>
    features && mapped && !features.includes('columnMapping') ? [...features, 'columnMapping'] : features;
  const next: Protocol = {
    minReaderVersion: Math.max(current.minReaderVersion, needed.minReaderVersion),
    minWriterVersion: Math.max(current.minWriterVersion, needed.minWriterVersion),
    readerFeatures: withMapping(current.readerFeatures),
    writerFeatures: withMapping(current.writerFeatures),
  };
  return (Object.keys(next) as (keyof Protocol)[]).some((key) => next[key] !== current[key]) ? next : undefined;
}

/** The protocol once column mapping is off, if that was all that had raised it. Readers such as polars go by this. */
export function unmappedProtocol({ minReaderVersion, minWriterVersion }: Protocol): Protocol | undefined {
  return minReaderVersion === MAPPED.minReaderVersion && minWriterVersion === MAPPED.minWriterVersion
    ? PLAIN
    : undefined;
}

import { type AvroNode, logicalTypeOf } from './schema-nodes';
import { timeUnitOf } from './time-units';

const isLocal = ({ logicalType }: AvroNode): boolean => logicalType?.startsWith('local-') === true;

/** What must be assumed to read a file's value as the table's, since the file does not say it. */
export function guessOf(ours: AvroNode, theirs: AvroNode): string | undefined {
  const logical = logicalTypeOf(ours);
  if (!logical && !timeUnitOf(ours)) return undefined;
  if (theirs.logicalType === undefined) {
    const meaning = logical === 'decimal' ? `a decimal of scale ${ours.scale ?? 0}` : ours.logicalType;
    return `has the plain type ${theirs.type} in the file, and was read as ${meaning}; give it a logicalType in the writer's schema`;
  }
  // Timestamp columns are in UTC, whatever the table's schema calls them.
  if (isLocal(theirs) && (logical || !isLocal(ours)))
    return `is ${theirs.logicalType} in the file, with no time zone, and was read as UTC`;
  if (isLocal(ours) && !isLocal(theirs))
    return `is ${theirs.logicalType} in the file and ${ours.logicalType} in the table, and was stored as its time in UTC`;
  return undefined;
}

import { WirelakeError } from '../schema/errors';

/** Thrown for a table that needs a newer Wirelake, or that Wirelake did not write. */
export class UnsupportedTableError extends WirelakeError {}

/** Thrown when a file that a table's log depends on is missing or unreadable. */
export class DamagedTableError extends WirelakeError {}

/** Thrown for a version that the table has not reached, or whose log has been cleaned up. */
export class VersionUnavailableError extends WirelakeError {}

/** Thrown when a change has certainly not been committed, because of other writers. Plan it again. */
export class CommitConflictError extends WirelakeError {}

/** Thrown when a commit may or may not have taken effect. Its data files must be left in place. */
export class CommitUnknownError extends WirelakeError {}

/** Thrown by a commit's plan that finds its snapshot out of date. The plan is asked again. */
export class OvertakenError extends CommitConflictError {}

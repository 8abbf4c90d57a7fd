import { WirelakeError } from '../schema/errors';

/** A user's mistake, or a failed system call such as a write to a full disk, explains itself. A bug needs its stack. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // The AWS SDK's, such as a denied request.
  if ('$metadata' in error) return `AWS answered ${error.name}: ${error.message}`;
  return error instanceof WirelakeError || 'syscall' in error ? error.message : (error.stack ?? error.message);
}

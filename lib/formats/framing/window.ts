import { LIMITS } from '../../schema/limits';

/** Bytes of an upload that start at a frame. */
export interface Window {
  readonly bytes: Buffer;
  readonly offset: number;
  /** Whether the upload ends, whole, where they do. */
  readonly last: boolean;
}

/** Where splitting stopped. With neither `need` nor `broken`, it can go on from there. */
export interface Stop {
  readonly at: number;
  /** How many bytes from `at` to show next time, because the frame there is not all in the window. */
  readonly need?: number;
  /** Why no frame can start at `at`. */
  readonly broken?: string;
}

export const TOO_LONG = `holds more than ${LIMITS.recordBytes} bytes, the limit for a record`;

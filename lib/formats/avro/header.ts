import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import { ByteReader } from '../byte-reader';
import { eachItem } from './read-values';

/** How far a header may reach. */
export const HEADER_BYTES = 4 * 1024 * 1024;
export const SYNC_BYTES = 16;
const MAGIC = Buffer.from('Obj\x01');

export interface FileHeader {
  readonly schema: string;
  readonly codec: string;
  readonly sync: Buffer;
  readonly size: number;
}

export const isContainer = (head: Buffer): boolean => MAGIC.equals(head.subarray(0, MAGIC.length));

/** The header at the start of a container file. */
export function parseHeader(head: Buffer): FileHeader {
  if (!isContainer(head)) {
    throw new RejectedUploadError(
      'At offset 0 the upload does not start as an Avro container file does, with "Obj". Check the table\'s input.',
    );
  }
  const reader = new ByteReader().open(head, MAGIC.length, head.length);
  const text = (): string => Buffer.from(reader.take(Number(reader.zigzag()))).toString();
  try {
    const metadata = new Map<string, string>();
    eachItem(reader, () => metadata.set(text(), text()));
    const sync = Buffer.from(reader.take(SYNC_BYTES));
    const [schema, codec] = [metadata.get('avro.schema') ?? '', metadata.get('avro.codec') ?? 'null'];
    return { schema, codec, sync, size: reader.position };
  } catch (error) {
    if (!(error instanceof BadRecordError)) throw error;
    throw new RejectedUploadError(
      `The Avro header is cut short or damaged at offset ${reader.position}. Write the file again.`,
    );
  }
}

import { BadRecordError, RejectedUploadError } from '../../schema/errors';
import type { RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import { type Notices, quoted } from '../../schema/notices';
import type { IngestOptions } from '../../schema/table-schema';
import { ByteQueue } from '../byte-queue';
import { ByteReader, PastEndError } from '../byte-reader';
import { remainder } from '../framing/framed-runs';
import { RunBuilder } from '../framing/run-builder';
import { BLOCK_CODECS } from './block-codecs';
import { HEADER_BYTES, parseHeader, SYNC_BYTES } from './header';
import { skipValue } from './read-values';
import { type Resolution, resolveSchemas } from './resolve';
import type { AvroNode } from './schema-nodes';

const TO_KEEP = 'to keep it, add it to the schema and replace this upload';

interface Header extends Resolution {
  readonly sync: Buffer;
  decompress(block: Buffer): Buffer | Promise<Buffer>;
}

/** The records of a container file, each in the table's schema. A record's offset is that of its block. */
export async function* avroRecords(
  input: AsyncIterable<Uint8Array>,
  table: AvroNode,
  { unknownFields }: IngestOptions,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  const queue = new ByteQueue(input);
  const run = new RunBuilder();
  try {
    if ((await queue.peek(1)).length === 0 && !queue.cut) return;
    const header = await readHeader(queue, table);
    if (unknownFields === 'reject' && header.dropped.length > 0) {
      throw new RejectedUploadError(
        `The schema in the file's header, at offset 4, has the field ${header.dropped[0]}, which the table lacks, and ` +
          'unknownFields is "reject". Add the field to the table, and upload the file again.',
      );
    }
    for (const path of header.dropped) {
      notices?.add(
        'dropped-field',
        `the field ${quoted(path)} is not in the table's schema, and was dropped; ${TO_KEEP}`,
      );
    }
    for (const guess of header.guesses) notices?.add('guessed-type', guess);
    while ((await queue.peek(1)).length > 0 || queue.cut) {
      const { offset } = queue;
      const block = await readBlock(queue, header.sync);
      run.reset();
      if (typeof block === 'string') {
        run.addBad(offset, block, await remainder(queue, 'The Avro file', block));
        return yield run;
      }
      let records: { bytes: Buffer; ends: number[] };
      try {
        const bytes = await header.decompress(block.content);
        records = { bytes, ends: findEnds(bytes, block.count, header) };
      } catch (error) {
        run.addBad(
          offset,
          `a block of ${block.count} records cannot be read: ${(error as Error).message}`,
          block.whole,
        );
        yield run;
        continue;
      }
      yield* runsOf(records.bytes, records.ends, offset, header, run, notices);
    }
  } finally {
    await queue.close();
  }
}

async function readHeader(queue: ByteQueue, table: AvroNode): Promise<Header> {
  const { schema, codec, sync, size } = parseHeader(await queue.peek(HEADER_BYTES));
  queue.skip(size);
  const decompress = BLOCK_CODECS.get(codec);
  if (!decompress) {
    throw new RejectedUploadError(
      `The Avro file's codec is ${JSON.stringify(codec.slice(0, 40))}. Write it with one of: ${[...BLOCK_CODECS.keys()].join(', ')}.`,
    );
  }
  return { ...resolveSchemas(table, schema), sync, decompress };
}

/** Consumes one block, or says why there is none. */
async function readBlock(
  queue: ByteQueue,
  sync: Buffer,
): Promise<{ count: number; content: Buffer; whole: Buffer } | string> {
  const cut = (): string => queue.cut?.message ?? 'the last block is cut short';
  const head = await queue.peek(20);
  const reader = new ByteReader().open(head, 0, head.length);
  let count: number;
  let size: number;
  try {
    [count, size] = [Number(reader.zigzag()), Number(reader.zigzag())];
  } catch (error) {
    return error instanceof PastEndError ? cut() : (error as Error).message;
  }
  if (count < 0 || count > LIMITS.recordElements || size < 0 || size > LIMITS.recordBytes) {
    return `a block claims ${count} records in ${size} bytes; the limits are ${LIMITS.recordElements} and ${LIMITS.recordBytes}`;
  }
  const end = reader.position + size;
  const whole = (await queue.peek(end + SYNC_BYTES)).subarray(0, end + SYNC_BYTES);
  if (whole.length < end + SYNC_BYTES) return cut();
  if (!sync.equals(whole.subarray(end))) return "a block does not end with the file's sync marker";
  queue.skip(whole.length);
  return { count, content: whole.subarray(reader.position, end), whole };
}

/** Avro has no tags, so after damage the rest of a block would read as other values. A block counts only if it all adds up. */
function findEnds(bytes: Buffer, count: number, { writer }: Header): number[] {
  const reader = new ByteReader().open(bytes, 0, bytes.length);
  const ends: number[] = [];
  while (ends.length < count) {
    skipValue(reader, writer);
    ends.push(reader.position);
  }
  if (reader.position < bytes.length)
    throw new BadRecordError(`${bytes.length - reader.position} bytes follow the last`);
  return ends;
}

function* runsOf(
  bytes: Buffer,
  ends: readonly number[],
  offset: number,
  { translate, replaced }: Header,
  run: RunBuilder,
  notices?: Notices,
): Iterable<RecordRun> {
  for (let index = 0; index < ends.length; yield run) {
    for (run.reset(bytes); index < ends.length && !run.full; index++) {
      const start = index === 0 ? 0 : ends[index - 1];
      if (!translate) {
        run.add(start, ends[index], offset);
        continue;
      }
      const record = bytes.subarray(start, ends[index]);
      try {
        run.addCopy(translate(record), offset);
        for (const what of replaced) notices?.add('replaced-symbol', `${what}; ${TO_KEEP}`, 1);
      } catch (error) {
        if (!(error instanceof BadRecordError)) throw error;
        run.addBad(offset, `record ${index + 1} of the block: ${error.message}`, record);
      }
    }
  }
}

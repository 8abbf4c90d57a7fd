import type { DescMessage } from '@bufbuild/protobuf';
import type { DescriptorProto } from '@bufbuild/protobuf/wkt';
import { RejectedUploadError } from '../../schema/errors';
import type { BadRecord, RecordRun } from '../../schema/format';
import { LIMITS } from '../../schema/limits';
import type { Notices } from '../../schema/notices';
import { type Framer, framedRuns } from '../framing/framed-runs';
import { RunBuilder } from '../framing/run-builder';
import type { Layout } from '../framing/split-frames';

/*
 * A Confluent header names its record's message by its place in the writer's .proto file. While all of an upload's
 * headers name one message, it is read as the table's, whose file may hold only a part of the writer's. Once they
 * differ, only the place tells the table's records from the others.
 */

/** The header of the records from `offset` until the next such. */
interface Header {
  readonly offset: number;
  readonly bytes: Buffer;
  /** Such as `1, 0`. */
  readonly indexes: string;
}

/** A record whose header is not the table's, in an upload that has shown no other header yet. */
interface Held {
  readonly offset: number;
  readonly header: Header;
  readonly body: Buffer;
}

/** The magic byte and the schema's id. */
const INDEXES_START = 5;
const NAMED_IDS = 10;
const PROBED_BYTES = 256 * 1024;

/** The runs of `framerOf`, with the records of other messages than `message` among the bad ones. */
export async function* confluentRuns(
  input: AsyncIterable<Uint8Array>,
  message: DescMessage,
  framerOf: (onHeader: Layout['onHeader']) => Framer,
  notices?: Notices,
): AsyncIterable<RecordRun> {
  const sorter = new Sorter(message);
  const framer = framerOf((...header) => sorter.see(...header));
  const probe: Framer['probe'] = async (queue, run) => {
    try {
      await framer.probe?.(queue, run);
    } catch (error) {
      if (!(error instanceof RejectedUploadError)) throw error;
      const head = new Sorter(message);
      const bytes = await queue.peek(PROBED_BYTES);
      const window = { bytes, offset: 0, last: bytes.length < PROBED_BYTES };
      await framerOf((...header) => head.see(...header)).split(window, run);
      if (run.bad.length >= run.count || !head.hasOthers) throw error;
      sorter.unlessMixed = error;
    }
  };
  for await (const run of framedRuns(input, { ...framer, probe })) yield* sorter.sort(run);
  yield* sorter.finish(notices);
}

class Sorter {
  hasOthers = false;
  /** The probe's verdict on a head that holds other messages. It stands if the table's own never come. */
  unlessMixed?: RejectedUploadError;
  private readonly own: readonly string[];
  /** Those of the run being framed, after the one in force at its start. */
  private headers: Header[] = [];
  private first?: Header;
  private isMixed = false;
  private held: Held[] = [];
  private heldBytes = 0;
  /** Set once more was held than could be quarantined. */
  private isReleased = false;
  /** The first few schema ids of the table's message. */
  private readonly ids = new Set<number>();
  private readonly sorted = new RunBuilder();

  constructor(private readonly message: DescMessage) {
    this.own = indexesOf(message);
  }

  see(bytes: Buffer, start: number, end: number, offset: number): void {
    const last = this.headers.at(-1)?.bytes;
    if (last?.length === end - start && last.every((byte, at) => byte === bytes[start + at])) return;
    const copy = Buffer.from(bytes.subarray(start, end));
    const header = { offset, bytes: copy, indexes: readIndexes(copy) };
    this.headers.push(header);
    this.first ??= header;
    this.isMixed ||= header.indexes !== this.first.indexes;
    const isOwn = this.own.includes(header.indexes);
    this.hasOthers ||= !isOwn;
    if (isOwn && this.ids.size < NAMED_IDS) this.ids.add(copy.readUInt32BE(1));
  }

  *sort(run: RecordRun): Iterable<RecordRun> {
    const { headers, sorted } = this;
    this.headers = headers.slice(-1);
    if (this.isMixed && this.isReleased) throw this.tooManyOthers();
    if (!this.hasOthers || this.isReleased) {
      yield run;
      return;
    }
    sorted.reset(Buffer.from(run.bytes.buffer, run.bytes.byteOffset, run.bytes.length));
    sorted.bad.push(...run.bad);
    for (let index = 0, at = 0; index < run.count; index++) {
      const offset = run.offsets[index];
      while (headers[at + 1]?.offset <= offset) at++;
      if (this.own.includes(headers[at].indexes)) sorted.add(run.starts[index], run.ends[index], offset);
      else {
        const body = Buffer.from(run.bytes.subarray(run.starts[index], run.ends[index]));
        this.held.push({ offset, header: headers[at], body });
        this.heldBytes += body.length;
      }
    }
    if (this.isMixed) for (const held of this.held.splice(0)) sorted.bad.push(this.badRecord(held));
    if (!sorted.empty) yield sorted;
    const isTooMuch = this.held.length > LIMITS.quarantinedRecords || this.heldBytes > LIMITS.quarantinedBytes;
    if (isTooMuch && !this.isMixed) yield* this.release();
  }

  *finish(notices?: Notices): Iterable<RecordRun> {
    if (this.ids.size > 1) {
      notices?.add(
        'confluent-schemas',
        `the Confluent headers name several schema ids (${[...this.ids].join(', ')}); ids are not looked up, so all ` +
          `were read as versions of ${this.message.typeName}`,
      );
    }
    if (this.isMixed) return;
    yield* this.release();
    if (!this.first || !this.hasOthers) return;
    notices?.add(
      'confluent-message',
      `every Confluent header names ${this.describe(this.first)}; the records were read as ${this.message.typeName} ` +
        "all the same, which is right only if the writer's .proto file has it in that place",
    );
  }

  private *release(): Iterable<RecordRun> {
    if (this.unlessMixed) throw this.unlessMixed;
    this.isReleased = true;
    const { sorted } = this;
    sorted.reset();
    for (const { body, offset } of this.held.splice(0)) {
      sorted.addCopy(body, offset);
      if (!sorted.full) continue;
      yield sorted;
      sorted.reset();
    }
    if (!sorted.empty) yield sorted;
  }

  private badRecord({ offset, header, body }: Held): BadRecord {
    const reason = `its Confluent header names ${this.describe(header)}, and ${this.describeOwn()}`;
    return { offset, reason, bytes: Buffer.concat([header.bytes, body]), isOtherType: true };
  }

  private tooManyOthers(): RejectedUploadError {
    return new RejectedUploadError(
      'The Confluent headers name several messages, and more records than the quarantine holds are of ' +
        `${this.describe(this.first as Header)}, while ${this.describeOwn()}. Upload each message in files of its own.`,
    );
  }

  private describeOwn(): string {
    return `the table's ${this.message.typeName} is [${this.own[0]}] in ${this.message.file.proto.name}`;
  }

  private describe({ indexes }: Header): string {
    const name = namesAt(this.message.file.proto.messageType, indexes.split(', ').map(Number))?.join('.');
    return `message [${indexes}]${name ? ` (${name})` : ''}`;
  }
}

/** A count and that many indexes, as zigzag varints. A count of none stands for the first message. */
function readIndexes(header: Buffer): string {
  const numbers: number[] = [];
  let value = 0;
  let scale = 1;
  for (const byte of header.subarray(INDEXES_START)) {
    value += (byte & 127) * scale;
    scale *= 128;
    if (byte > 127) continue;
    numbers.push(value % 2 === 0 ? value / 2 : -(value + 1) / 2);
    [value, scale] = [0, 1];
  }
  return numbers.slice(1).join(', ') || '0';
}

/**
 * The message's place in its file. Serializers that go by descriptors count the entry types of maps, and those that go
 * by the text do not: their place is taken too, unless another message has it.
 */
function indexesOf(message: DescMessage): string[] {
  const [byDescriptor, byText]: number[][] = [[], []];
  for (let type: DescMessage | undefined = message; type; type = type.parent) {
    const siblings = type.parent?.proto.nestedType ?? type.file.proto.messageType;
    byDescriptor.unshift(siblings.indexOf(type.proto));
    byText.unshift(siblings.filter(({ options }) => !options?.mapEntry).indexOf(type.proto));
  }
  const isTaken = namesAt(message.file.proto.messageType, byText) !== undefined;
  return (isTaken ? [byDescriptor] : [byDescriptor, byText]).map((indexes) => indexes.join(', '));
}

/** The names down to the message at a place. Undefined where there is none that a record can be. */
function namesAt(types: readonly DescriptorProto[], [index, ...rest]: readonly number[]): string[] | undefined {
  const type: DescriptorProto | undefined = types[index];
  if (!type || type.options?.mapEntry) return undefined;
  const below = rest.length > 0 ? namesAt(type.nestedType, rest) : [];
  return below && [type.name, ...below];
}

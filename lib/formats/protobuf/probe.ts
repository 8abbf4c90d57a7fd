import type { DescMessage } from '@bufbuild/protobuf';
import { RejectedUploadError } from '../../schema/errors';
import { LIMITS } from '../../schema/limits';
import { type Notices, quoted } from '../../schema/notices';
import { FRAMINGS } from '../../schema/table-schema';
import type { ByteQueue } from '../byte-queue';
import { queueOf } from '../compression/codecs';
import { unsnappyBlock } from '../compression/snappy-block';
import type { RunBuilder } from '../framing/run-builder';
import type { Layout } from '../framing/split-frames';
import type { Descriptors } from './descriptors';
import { describeContent } from './probe-content';
import { type Attempt, HEAD_BYTES, isClean, isFlawless, type Reading, readHead, score } from './probe-reading';
import { findBareRecords } from './probe-repeats';

/** So many sound records in a row do not come about by chance, and spare a good upload the rest of the probe. */
const CONVINCING_RECORDS = 32;

type Read = (layout: Layout, attempt?: Partial<Attempt>) => Promise<Reading>;

/**
 * Returns the layout to read an upload with: the table's, with raw Snappy where the records have it. Throws
 * `RejectedUploadError` when the head reads badly so and there is a better explanation than damage. It consumes
 * nothing, and uses `run` as scratch space.
 */
export async function probeUpload(
  descriptors: Descriptors,
  queue: ByteQueue,
  settings: Layout,
  run: RunBuilder,
  notices?: Notices,
): Promise<Layout> {
  const head = (await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES);
  if (head.length === 0) return settings;
  const { record } = descriptors;
  const readerOf =
    (bytes: ByteQueue): Read =>
    (layout, attempt): Promise<Reading> =>
      readHead({ descriptors, message: record, layout, records: Infinity, ...attempt }, bytes, run);
  const read = readerOf(queue);
  const layout = await withRawSnappy(settings, read, notices);
  if ((await read(layout, { records: CONVINCING_RECORDS })).good === CONVINCING_RECORDS) return layout;
  const reading = await read(layout);
  // The zeros of a wider length prefix would read as at least one empty record for each real one.
  if (isFlawless(reading) && reading.empty < reading.exact) return layout;
  if (isPlausible(reading) && reading.good >= CONVINCING_RECORDS) return layout;

  const reject = (advice: string): RejectedUploadError =>
    new RejectedUploadError(
      `The upload is not ${record.typeName} with ${describe(layout)}: ` +
        `at offset ${reading.fault?.offset ?? 0}, ${reading.fault?.reason ?? 'no record is whole'}. ${advice}`,
    );
  const isSingle = layout.framing === 'single';
  // Under `single`, raw Snappy around the whole upload is still on it.
  const inner = isSingle && reading.good === 0 && unsnappyBlock(await queue.peek(LIMITS.recordBytes + 1));
  const better = await betterLayout(layout, reading, inner ? readerOf(queueOf(inner)) : read);
  // One empty record before one other is too little to overrule the usual framing.
  if (better && layout.framing === 'varint' && isFlawless(reading) && reading.records === 2) {
    const advice = `if it is one record with ${describe(better)}, ${change(layout, better)} and send it with --replace`;
    notices?.add('empty-records', `one of the upload's two records is empty; ${advice}`);
    return layout;
  }
  if (better) throw reject(`It reads cleanly with ${describe(better)}: ${change(layout, better)}.`);

  const mostlySound = reading.good + reading.empty > reading.records / 2 && reading.good > 0;
  if (isSingle || !mostlySound || reading.tail) {
    const upload = await queue.peek(LIMITS.recordBytes + 1);
    const repeats = reading.repeats ?? findBareRecords(descriptors, upload);
    const finding = repeats && `the singular field ${quoted(repeats.name)} occurs ${repeats.times} times`;
    if (repeats && (repeats.isSeveral || !isSingle)) {
      throw reject(
        `It holds records back to back without lengths: ${finding}. No framing can tell where such records end. ` +
          'Write each after its length, as writeDelimitedTo does, and use framing "varint".',
      );
    }
    if (finding) notices?.add('merged-message', `${finding}; if these are two records, they were merged into one row`);
  }
  if (mostlySound) return layout;

  if (reading.good === 0 && !layout.envelope) {
    // A topic of several messages does not read cleanly even with the envelope.
    const wrapped: Layout = { ...layout, envelope: 'confluent' };
    const { good, unframed, tail } = await read(wrapped);
    if (good > 0 && unframed === 0 && !tail)
      throw reject(`Its records have a Confluent header: ${change(layout, wrapped)}.`);
  }
  if (reading.records > 0 && reading.unframed === 0 && reading.tail !== 'broken') {
    const names = await fittingMessages(descriptors, layout, read);
    if (names.length > 0) {
      throw reject(`Its records fit ${names.join(' or ')}: set message to that, or upload it to another table.`);
    }
  }
  const content = describeContent(head, layout.framing === 'base64-lines' && reading.unframed * 2 <= reading.records);
  if (content) throw reject(content);
  if (reading.empty > 0 && reading.empty === reading.records && !reading.tail && !layout.envelope) {
    notices?.add('empty-records', 'the upload starts with nothing but empty records, so its framing was not confirmed');
  }
  return layout;
}

const isPlausible = ({ good, records }: Reading): boolean => good * 2 > records;

/** Raw Snappy has no magic number. Records have it if they are valid as that, and hold better messages than they are. */
async function withRawSnappy(plain: Layout, read: Read, notices?: Notices): Promise<Layout> {
  const packed = { ...plain, rawSnappy: true };
  const attempt = { records: CONVINCING_RECORDS };
  const unpacked = await read(packed, attempt);
  if (unpacked.unframed * 2 >= unpacked.records || (unpacked.good === 0 && !unpacked.repeats)) return plain;
  const asItIs = await read(plain, attempt);
  if (asItIs.good === 0 || score(unpacked) > score(asItIs)) return packed;
  if (score(unpacked) === score(asItIs)) {
    notices?.add('guessed-compression', 'the records are valid both plain and as raw Snappy, and were read as plain');
  }
  return plain;
}

async function betterLayout(layout: Layout, reading: Reading, read: Read): Promise<Layout | undefined> {
  // Unknown fields and empty records are usual, so a reading with nothing else against it yields only to one that
  // finds all the same records, and no fault.
  const isSound = !reading.tail && reading.good > 0 && reading.good + reading.empty === reading.records;
  const outweighs = (candidate: Reading): boolean => {
    if (isPlausible(reading)) return isFlawless(candidate) && (candidate.good >= reading.good || !isSound);
    if (!isSound) return isClean(candidate);
    return !candidate.tail && candidate.good >= reading.good && candidate.good + candidate.empty === candidate.records;
  };
  let best: Layout | undefined;
  let bestScore = score(reading);
  for (const other of otherLayouts(layout)) {
    if (isSound && other.envelope !== layout.envelope) continue;
    const candidate = await read(other, { givesUp: true });
    if (candidate.repeats || !outweighs(candidate) || score(candidate) <= bestScore) continue;
    best = other;
    bestScore = score(candidate);
  }
  return best;
}

/** The first of equals wins, so `single`, which checks no length, comes last. */
function otherLayouts(layout: Layout): Layout[] {
  return [...FRAMINGS.filter((framing) => framing !== 'single'), 'single' as const]
    .flatMap((framing): Layout[] => [{ framing }, { framing, envelope: 'confluent' }])
    .filter(({ framing, envelope }) => framing !== layout.framing || envelope !== layout.envelope)
    .flatMap((other) => [other, { ...other, rawSnappy: true }]);
}

async function fittingMessages({ registry, record }: Descriptors, layout: Layout, read: Read): Promise<string[]> {
  const others = [...registry].filter(
    (type): type is DescMessage => type.kind === 'message' && type !== record && !type.typeName.startsWith('google.'),
  );
  const names: string[] = [];
  for (const message of others) {
    const candidate = await read(layout, { message, records: CONVINCING_RECORDS });
    if (isClean(candidate) && candidate.exact - candidate.loose === candidate.good) names.push(message.typeName);
    if (names.length === 3) break;
  }
  return names;
}

function describe({ framing, envelope }: Layout): string {
  return `framing "${framing}"${envelope ? ` and envelope "${envelope}"` : ''}`;
}

function change(from: Layout, to: Layout): string {
  const steps = from.framing === to.framing ? [] : [`set framing to "${to.framing}"`];
  if (from.envelope !== to.envelope) steps.push(to.envelope ? `set envelope to "${to.envelope}"` : 'remove envelope');
  return steps.join(' and ');
}

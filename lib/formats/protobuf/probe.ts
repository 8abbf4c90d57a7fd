import type { DescMessage } from '@bufbuild/protobuf';
import { RejectedUploadError } from '../../schema/errors';
import { FRAMINGS } from '../../schema/table-schema';
import type { ByteQueue } from '../byte-queue';
import type { RunBuilder } from '../framing/run-builder';
import type { Layout } from '../framing/split-frames';
import type { Descriptors } from './descriptors';
import { describeContent } from './probe-content';
import { HEAD_BYTES, type Reading, readHead } from './probe-reading';

/** So many sound records in a row do not come about by chance, and spare a good upload the rest of the probe. */
const CONVINCING_RECORDS = 32;

/**
 * Throws `RejectedUploadError` when the head of an upload reads badly as configured and there is a better explanation
 * than damage. It consumes nothing, and uses `run` as scratch space.
 */
export async function probeUpload(
  descriptors: Descriptors,
  queue: ByteQueue,
  layout: Layout,
  run: RunBuilder,
): Promise<void> {
  const head = (await queue.peek(HEAD_BYTES)).subarray(0, HEAD_BYTES);
  if (head.length === 0) return;
  const read = (other: Layout, message = descriptors.record, records = Infinity): Promise<Reading> =>
    readHead({ descriptors, message, layout: other, records }, queue, run);
  const { record } = descriptors;
  if ((await read(layout, record, CONVINCING_RECORDS)).good === CONVINCING_RECORDS) return;
  const reading = await read(layout);
  // The zeros of a wider length prefix would read as at least three empty records for each real one.
  if (!reading.tail && reading.exact + reading.empty === reading.records && reading.empty < 3 * reading.exact) return;
  const plausible = reading.good * 2 > reading.records;
  if (plausible && (reading.exact * 2 > reading.records || reading.good >= CONVINCING_RECORDS)) return;

  const reject = (advice: string): RejectedUploadError =>
    new RejectedUploadError(
      `The upload is not ${record.typeName} with ${describe(layout)}: ` +
        `at offset ${reading.fault?.offset ?? 0}, ${reading.fault?.reason ?? 'no record is whole'}. ${advice}`,
    );

  // Fields that the schema lacks are usual, so only a flawless reading outweighs one that has nothing else against it.
  let best = { layout, reading };
  for (const other of otherLayouts(layout)) {
    const candidate = await read(other);
    const fits = plausible ? score(candidate) === 1 : isClean(candidate);
    if (fits && score(candidate) > score(best.reading)) best = { layout: other, reading: candidate };
  }
  if (best.layout !== layout) {
    throw reject(`It reads cleanly with ${describe(best.layout)}: ${change(layout, best.layout)}.`);
  }
  if (reading.good + reading.empty > reading.records / 2 && reading.good > 0) return;

  if (reading.records > 0 && reading.unframed === 0 && reading.tail !== 'broken') {
    const names: string[] = [];
    for (const message of otherMessages(descriptors)) {
      const candidate = await read(layout, message, CONVINCING_RECORDS);
      if (isClean(candidate) && candidate.exact === candidate.good) names.push(message.typeName);
      if (names.length === 3) break;
    }
    if (names.length > 0) {
      throw reject(`Its records fit ${names.join(' or ')}: set message to that, or upload it to another table.`);
    }
  }
  const content = describeContent(head, layout.framing === 'base64-lines' && reading.unframed * 2 <= reading.records);
  if (content) throw reject(content);
}

/** A few bad records and, after several good ones, a cut tail do not count against a reading. */
function isClean({ records, good, empty, tail }: Reading): boolean {
  return good > 0 && good >= 9 * (records - good - empty) && (!tail || (tail === 'cut' && good >= 3));
}

/** From 0 to 1. Empty records lower it, because they are what the zeros of a wider length prefix read as. */
function score({ records, good, exact, tail }: Reading): number {
  return good === 0 ? 0 : (good + exact) / 2 / (records + (tail ? 1 : 0));
}

function otherLayouts(layout: Layout): Layout[] {
  return FRAMINGS.flatMap((framing): Layout[] => [{ framing }, { framing, envelope: 'confluent' }]).filter(
    ({ framing, envelope }) => framing !== layout.framing || envelope !== layout.envelope,
  );
}

function otherMessages({ registry, record }: Descriptors): DescMessage[] {
  return [...registry].filter(
    (type): type is DescMessage => type.kind === 'message' && type !== record && !type.typeName.startsWith('google.'),
  );
}

function describe({ framing, envelope }: Layout): string {
  return `framing "${framing}"${envelope ? ` and envelope "${envelope}"` : ''}`;
}

function change(from: Layout, to: Layout): string {
  const steps = from.framing === to.framing ? [] : [`set framing to "${to.framing}"`];
  if (from.envelope !== to.envelope) steps.push(to.envelope ? `set envelope to "${to.envelope}"` : 'remove envelope');
  return steps.join(' and ');
}

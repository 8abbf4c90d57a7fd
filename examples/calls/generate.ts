import { create, type DescMessage } from '@bufbuild/protobuf';
import { sizeDelimitedEncode } from '@bufbuild/protobuf/wire';

const REGIONS = ['north', 'east', 'south', 'west'];
const [ANSWERED, BUSY, NO_ANSWER, DROPPED] = [1, 2, 3, 4];
const OUTCOMES = [...Array(15).fill(ANSWERED), BUSY, NO_ANSWER, NO_ANSWER, NO_ANSWER, DROPPED];
const FIRST_SECOND = Date.UTC(2025, 2, 3) / 1000;
const WEEK_SECONDS = 7 * 86_400;

/** A week of made-up calls from 3 March 2025, each after its length as a varint. The bytes are the same every time. */
export function generateCalls(call: DescMessage, count: number): Uint8Array {
  let seed = 1;
  const below = (limit: number): number => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((seed / 2 ** 32) * limit);
  };

  const records = Array.from({ length: count }, (_, index) => {
    const outcome = OUTCOMES[below(OUTCOMES.length)];
    const connected = outcome === ANSWERED || outcome === DROPPED;
    const durationSeconds = connected ? 1 + below(1 + below(1800)) : 0;
    const charges = [
      { item: 'connection', cents: 5 },
      { item: 'airtime', cents: 2 * Math.ceil(durationSeconds / 60) },
    ];
    const message = create(call, {
      callId: [0, 1, 2, 3]
        .map(() =>
          below(2 ** 32)
            .toString(16)
            .padStart(8, '0'),
        )
        .join(''),
      subscriberId: BigInt(1000 + below(2000)),
      callee: `+1${201 + below(700)}555${String(100 + below(100)).padStart(4, '0')}`,
      startedAt: { seconds: BigInt(FIRST_SECOND + Math.floor((index * WEEK_SECONDS) / count)) },
      durationSeconds,
      outcome,
      cell: { region: REGIONS[below(REGIONS.length)], towerId: 1 + below(500), signalDbm: -50 - below(70) },
      charges: connected ? charges : [],
    });
    return sizeDelimitedEncode(call, message);
  });
  return Buffer.concat(records);
}

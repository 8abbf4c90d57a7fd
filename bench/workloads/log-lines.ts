import type { Random } from '../support/random';
import type { Workload } from '../support/workload';

const SERVICES = ['checkout', 'catalog', 'gateway', 'search', 'billing', 'accounts', 'shipping'];
const ZONES = ['eu-west-1a', 'eu-west-1b', 'eu-west-1c', 'us-east-1a'];

const TEXTS: readonly ((random: Random) => string)[] = [
  ({ below }) => `GET /v2/products/${below(200_000)} answered in ${below(900)} ms`,
  ({ below, hex }) => `cache miss for key session:${hex(10)}, fetched from shard ${below(32)}`,
  ({ below }) => `user ${below(3_000_000)} signed in from 10.${below(256)}.${below(256)}.${below(256)}`,
  ({ below, words }) => `order ${below(90_000_000)} has a note for the courier: "${words(2 + below(8))}"`,
  ({ below }) => `retrying the call to the payment provider, attempt ${1 + below(4)} of 5`,
  () => 'health check passed',
];

/** Log lines with nanosecond times, unique ids, free text and a small map whose order varies, as Go's does. */
export const logLines: Workload = {
  name: 'logs',
  message: 'bench.LogLine',
  record(random, index) {
    const { below, pick, hex, next } = random;
    const nanos = index * 700_000 + below(2_000_000);
    const service = pick(SERVICES);
    const labels = [
      ['zone', pick(ZONES)],
      ['version', `1.${40 + below(3)}.${below(4)}`],
      ['pod', `${service}-${below(60)}`],
      ['tenant', `tenant-${Math.floor(5000 * next() ** 3)}`],
    ].slice(0, 2 + below(3));
    labels.push(...labels.splice(0, below(labels.length)));
    return {
      time: { seconds: BigInt(1_735_689_600 + Math.floor(nanos / 1e9)), nanos: nanos % 1e9 },
      requestId: [8, 4, 4, 4, 12].map(hex).join('-'),
      traceId: Uint8Array.from({ length: 16 }, () => below(256)),
      level: pick([0, 1, 1, 1, 1, 1, 1, 2, 2, 3]),
      service,
      host: `ip-10-0-${below(8)}-${below(40)}`,
      text: pick(TEXTS)(random),
      status: below(20) ? 200 : pick([304, 404, 429, 500]),
      elapsedUs: BigInt(Math.floor(Math.exp(5 + 8 * next()))),
      labels: Object.fromEntries(labels),
    };
  },
};

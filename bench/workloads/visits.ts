import type { Random } from '../support/random';
import type { Workload } from '../support/workload';

type Maker = (random: Random) => object;

const some = (random: Random, count: number, make: Maker): object[] =>
  Array.from({ length: count }, () => make(random));

const PROPERTIES: readonly Maker[] = [
  ({ below }) => ({ name: 'widget', value: { case: 'text', value: `widget-${below(150)}` } }),
  ({ hex }) => ({ name: 'impression', value: { case: 'text', value: hex(8) } }),
  ({ below }) => ({ name: 'results', value: { case: 'count', value: BigInt(below(500)) } }),
  ({ next }) => ({ name: 'score', value: { case: 'measure', value: next() } }),
  ({ below }) => ({ name: 'visible', value: { case: 'flag', value: below(4) > 0 } }),
];

function kind({ below, words }: Random): object {
  const draw = below(20);
  if (draw < 9) return { case: 'click', value: { x: below(1920), y: below(1080), target: `button-${below(90)}` } };
  if (draw < 16) return { case: 'scrolled', value: below(101) / 100 };
  if (draw < 19) return { case: 'typed', value: words(1 + below(3)) };
  const skus = Array.from({ length: 1 + below(4) }, () => `SKU-${below(50_000)}`);
  return { case: 'purchase', value: { skus, total: below(40_000) / 100 } };
}

const action: Maker = (random) => ({
  offsetMs: random.below(60_000),
  kind: kind(random),
  properties: some(random, random.below(4), () => random.pick(PROPERTIES)(random)),
});

const page: Maker = (random) => ({
  path: `/shop/section-${random.below(40)}/item-${Math.floor(2000 * random.next() ** 3)}`,
  loadMs: 80 + random.below(3000),
  actions: some(random, random.below(7), action),
});

/** Lists three deep, some of them empty, with a oneof at each of three levels. */
export const visits: Workload = {
  name: 'lists',
  message: 'bench.Visit',
  record: (random, index) => ({
    id: BigInt(7_000_000_000 + index),
    visitor: random.below(3)
      ? { case: 'cookie', value: random.hex(20) }
      : { case: 'userId', value: BigInt(random.below(2_000_000)) },
    pages: some(random, 1 + random.below(5), page),
  }),
};

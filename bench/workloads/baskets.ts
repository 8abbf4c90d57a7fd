import type { Workload } from '../support/workload';

const TAGS = ['sale', 'new', 'bulky', 'chilled', 'gift', 'bundle'];
const LABELS = ['channel', 'store', 'device', 'coupon', 'agent'];
const CURRENCIES = ['eur', 'usd', 'gbp'];

/** Nested and repeated messages, packed numbers and two maps, about 270 bytes a record. */
export const baskets: Workload = {
  name: 'nested',
  message: 'bench.Basket',
  record: ({ below, pick, words }, index) => ({
    id: BigInt(9_000_000_000 + index),
    customer: {
      id: BigInt(below(500_000)),
      name: words(2),
      address: below(10)
        ? { street: `${below(200)} ${words(1)} road`, city: `city-${below(800)}`, zip: below(99_999) }
        : undefined,
    },
    lines: Array.from({ length: 1 + below(5) }, () => ({
      sku: `SKU-${below(50_000)}`,
      quantity: 1 + below(9),
      price: below(20_000) / 100,
      tags: Array.from({ length: below(3) }, () => pick(TAGS)),
    })),
    scores: Array.from({ length: below(12) }, () => below(1000)),
    labels: Object.fromEntries(LABELS.slice(0, 1 + below(5)).map((key) => [key, `${key}-${below(30)}`])),
    rates: Object.fromEntries(CURRENCIES.slice(0, below(4)).map((key) => [key, below(200) / 100])),
  }),
};

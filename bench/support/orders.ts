import type { Workload } from './workload';

const COUNTRIES = ['DE', 'FR', 'GB', 'US', 'BR', 'IN', 'JP', 'MX', 'NG', 'PL', 'SE', 'TR'];
const CARRIERS = ['post', 'express', 'freight', 'courier', 'pickup'];

/** Sixteen flat fields, about 115 bytes a record. */
export const orders: Workload = {
  name: 'flat',
  message: 'bench.Order',
  record: (random, index) => ({
    id: BigInt(5_000_000_000 + index),
    customerId: BigInt(random.below(2_000_000)),
    productId: random.below(50_000),
    quantity: 1 + random.below(20),
    price: random.below(100_000) / 100,
    discount: random.below(11) / 100,
    weight: random.below(4000) / 8,
    gift: random.below(10) === 0,
    status: random.below(5),
    placedMs: BigInt(1_735_689_600_000 + index * 250 + random.below(250)),
    warehouse: random.below(2000),
    country: random.pick(COUNTRIES),
    city: `city-${random.below(800)}`,
    carrier: random.pick(CARRIERS),
    tracking: random.hex(12),
    note: random.words(1 + random.below(6)),
  }),
};

import type { Workload } from '../support/workload';

/** Long packed arrays: a noisy wave, floats that use every bit, readings to two places, and times that rise. */
export const captures: Workload = {
  name: 'arrays',
  message: 'bench.Capture',
  record({ below, next }, index) {
    const [height, period] = [200 + below(8000), 5 + below(60)];
    let temperature = 1500 + below(6000);
    let tick = 1_735_689_600_000_000 + index * 500_000;
    return {
      sensor: `pump-${below(400)}`,
      startedMs: BigInt(tick / 1000),
      samples: Array.from(
        { length: 256 + below(512) },
        (_, at) => Math.round(height * Math.sin(at / period)) + below(64),
      ),
      spectrum: Array.from({ length: 128 }, (_, at) => next() / (1 + at)),
      temperatures: Array.from({ length: 32 + below(64) }, () => {
        temperature += below(21) - 10;
        return temperature / 100;
      }),
      ticksUs: Array.from({ length: 32 + below(64) }, () => {
        tick += 4900 + below(200);
        return BigInt(tick);
      }),
    };
  },
};

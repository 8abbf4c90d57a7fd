import { fuzz } from './fuzz';

test('mutated records and uploads never crash, and never give a row that the reference decoder reads differently', async () => {
  const tally = await fuzz([1, 2, 3, 4, 5, 6, 7, 8, 21], 200);
  // Both sides of each decision were reached.
  expect(Object.entries(tally).filter(([, count]) => count === 0)).toEqual([]);
});

/** What the set-up leaves to be undone, last first. */
export const cleanUps: (() => unknown)[] = [];

export default async function tearDown() {
  const cleanUp = cleanUps.pop();
  if (!cleanUp) return;
  try {
    await cleanUp();
  } finally {
    await tearDown();
  }
}

export const BACKLOG = 50_000;
export const SINGLES = 5000;

/** About 100 bytes each. */
export const inputs = (count) => Array.from({ length: count }, (_, n) => ({ n, text: 'x'.repeat(80) }));

export async function perSecond(count, work) {
  const startedAt = performance.now();
  await work();
  return (count / (performance.now() - startedAt)) * 1000;
}

export function expectCount(actual, expected) {
  if (actual !== expected) throw new Error(`Expected ${expected} jobs, and found ${actual}.`);
}

/** Numbers from 0 up to 1 that depend on the seed alone. Runs in flight rely on the sequence. It is sfc32. */
export function seededRandom(seed: string): () => number {
  const state = new Uint32Array(4);
  for (let at = 0; at < seed.length; at++)
    state[at % 4] = Math.imul(state[at % 4] as number, 131) + seed.charCodeAt(at);
  let [a = 0, b = 0, c = 0, counter = 0] = state;
  return () => {
    const next = (a + b + counter++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + next) | 0;
    return (next >>> 0) / 2 ** 32;
  };
}

const CHUNK = 512;

/** A sorted set of strings, kept in chunks so that a change moves little memory. */
export class SortedKeys {
  /** Only the first chunk may be empty, and only when it is the last. */
  readonly #chunks: string[][] = [[]];

  add(key: string): void {
    const [at, chunk, offset] = this.#seek(key);
    chunk.splice(offset, 0, key);
    if (chunk.length > 2 * CHUNK) this.#chunks.splice(at + 1, 0, chunk.splice(CHUNK));
  }

  delete(key: string): void {
    const [at, chunk, offset] = this.#seek(key);
    if (chunk[offset] === key) chunk.splice(offset, 1);
    if (chunk.length === 0 && this.#chunks.length > 1) this.#chunks.splice(at, 1);
  }

  /** Up to `limit` keys from `from` and below `to`. */
  range(from: string, to: string, limit: number, reverse = false): string[] {
    const runs = this.#runs(from, to);
    const keys: string[] = [];
    for (const [chunk, start, end] of reverse ? runs.reverse() : runs) {
      const wanted = Math.min(limit - keys.length, end - start);
      keys.push(...(reverse ? chunk.slice(end - wanted, end).reverse() : chunk.slice(start, start + wanted)));
      if (keys.length === limit) break;
    }
    return keys;
  }

  count(from: string, to: string): number {
    return this.#runs(from, to).reduce((count, [, start, end]) => count + end - start, 0);
  }

  #runs(from: string, to: string): [chunk: string[], start: number, end: number][] {
    if (from >= to) return [];
    const [first, , start] = this.#seek(from);
    const [last, , end] = this.#seek(to);
    return this.#chunks
      .slice(first, last + 1)
      .map((chunk, index) => [chunk, index === 0 ? start : 0, first + index === last ? end : chunk.length]);
  }

  /** Where the key is, or would go. */
  #seek(key: string): [at: number, chunk: string[], offset: number] {
    const chunks = this.#chunks;
    const at = bisect(chunks.length - 1, (index) => (chunks[index]?.at(-1) as string) < key);
    const chunk = chunks[at] as string[];
    return [at, chunk, bisect(chunk.length, (index) => (chunk[index] as string) < key)];
  }
}

function bisect(length: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

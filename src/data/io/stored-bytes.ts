// Moves bytes of any length in and out of an artifact store, a chunk at a time.
import { refuse } from '../../core/base/options/check-options.ts';
import { CHUNK_BYTES, missingBytes } from '../../core/features/artifacts/contents.ts';
import type { ArtifactLink } from '../../core/features/artifacts/link.ts';
import type { Source } from '../tables/types.ts';

/** How many chunks are in flight or cached at once: enough to keep a distant blob store busy. */
const AT_ONCE = 4;

type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

async function* inChunks(pieces: Pieces): AsyncGenerator<Uint8Array> {
  let [chunk, filled] = [new Uint8Array(CHUNK_BYTES), 0];
  for await (const piece of pieces) {
    if (!ArrayBuffer.isView(piece) || piece.BYTES_PER_ELEMENT !== 1)
      refuse('Each piece of a stream', 'a Uint8Array', piece);
    for (let at = 0; at < piece.length; ) {
      const part = piece.subarray(at, at + CHUNK_BYTES - filled);
      chunk.set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled < CHUNK_BYTES) continue;
      yield chunk;
      [chunk, filled] = [new Uint8Array(CHUNK_BYTES), 0];
    }
  }
  if (filled > 0) yield chunk.slice(0, filled);
}

export async function storeBytes(link: ArtifactLink, pieces: Pieces): Promise<{ reference: string; size: number }> {
  const hashes: Promise<string>[] = [];
  let size = 0;
  for await (const chunk of inChunks(pieces)) {
    size += chunk.length;
    const hash = link('putChunk', chunk);
    hash.catch(() => {});
    await hashes[hashes.push(hash) - AT_ONCE];
  }
  return { reference: await link('putManifest', { size, chunks: await Promise.all(hashes) }), size };
}

/** Reads from the first of the artifact stores that has the bytes. */
export async function storedSource(links: readonly ArtifactLink[], reference: string, name: string): Promise<Source> {
  for (const link of links) {
    const manifest = await link('getManifest', reference);
    if (!manifest) continue;
    /** Recent chunks are cached, since a reader of columns comes back to the same few. */
    const recent = new Map<number, Promise<Uint8Array>>();
    const chunkAt = (index: number): Promise<Uint8Array> => {
      const chunk = recent.get(index) ?? link('getChunk', manifest.chunks[index] as string);
      chunk.catch(() => recent.delete(index));
      if (recent.set(index, chunk).size > AT_ONCE) recent.delete(recent.keys().next().value as number);
      return chunk;
    };
    async function read(start: number, end: number): Promise<Uint8Array> {
      const bytes = new Uint8Array(end - start);
      for (let at = start; at < end; ) {
        const offset = at % CHUNK_BYTES;
        const part = (await chunkAt(Math.floor(at / CHUNK_BYTES))).subarray(offset, offset + end - at);
        bytes.set(part, at - start);
        at += part.length || Infinity;
      }
      return bytes;
    }
    return { name, size: manifest.size, read };
  }
  throw missingBytes();
}

// The same file runs on worker_threads here, and in Web Workers in ../browser.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { task } from 'tidework';
import { WordCounter } from './word-counter.ts';

interface Source {
  name: string;
  /** A page stores the file that the user picked. In Node a path will do, and nothing is copied. */
  file: Blob | string;
}

export const indexFile = task({ name: 'indexFile', timeout: '1h' }, async ({ file }: Source, ctx) => {
  const blob = typeof file === 'string' ? await process.getBuiltinModule('node:fs').openAsBlob(file) : file;
  const reader = blob.stream().getReader();
  const hash = sha256.create();
  const counter = new WordCounter();
  let bytes = 0;
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    ctx.signal.throwIfAborted();
    hash.update(chunk.value);
    counter.add(chunk.value);
    bytes += chunk.value.length;
    ctx.progress(bytes / blob.size);
  }
  return { sha256: bytesToHex(hash.digest()), bytes, words: counter.words };
});

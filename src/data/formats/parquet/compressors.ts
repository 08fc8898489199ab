// The package's index is avoided, since it compiles WebAssembly as it loads, and so fails under a strict CSP.
import { decompress } from 'fzstd';
import type { Compressors } from 'hyparquet';
// @ts-expect-error Only the index has types.
import { decompressBrotli } from 'hyparquet-compressors/src/brotli.js';
// @ts-expect-error
import { gunzip } from 'hyparquet-compressors/src/gzip.js';
// @ts-expect-error
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors/src/lz4.js';

type Decompress = (bytes: Uint8Array, length: number) => Uint8Array;

/** A column of nulls has a page of no bytes, which the LZ4 decoder takes for damage. */
const orEmpty =
  (decompress: Decompress): Decompress =>
  (bytes, length) =>
    length > 0 ? decompress(bytes, length) : new Uint8Array();

export const compressors: Compressors = {
  GZIP: (bytes, length) => gunzip(bytes, new Uint8Array(length)),
  BROTLI: decompressBrotli,
  LZ4: orEmpty(decompressLz4),
  LZ4_RAW: orEmpty(decompressLz4Raw),
  ZSTD: (bytes) => decompress(bytes),
};

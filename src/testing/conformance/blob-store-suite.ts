import { hashOf } from '../../core/base/hash-bytes.ts';
import type { BlobStore } from '../../core/contracts/blob-store.ts';
import { CHUNK_BYTES } from '../../core/features/artifacts/contents.ts';
import { type ConformanceCheck, expectSame } from './check.ts';

type Check = (one: BlobStore, other: BlobStore) => Promise<void>;

const bytesOf = (length: number): Uint8Array => new Uint8Array(length).map((_, at) => at + (at >> 8));

async function expectBytes(store: BlobStore, key: string, wanted: Uint8Array | undefined): Promise<void> {
  const found = await store.get(key);
  expectSame(`the hash of the bytes at ${key}`, found && (await hashOf(found)), wanted && (await hashOf(wanted)));
}

const CHECKS: Record<string, Check> = {
  async 'bytes come back whole through another connection, from one byte to a whole chunk'(one, other) {
    for (const length of [1, 1000, CHUNK_BYTES]) {
      await one.put(`key-${length}`, bytesOf(length));
      await expectBytes(other, `key-${length}`, bytesOf(length));
    }
  },
  async 'a view of a larger buffer is stored without the rest'(one) {
    await one.put('view', bytesOf(100).subarray(10, 20));
    await expectBytes(one, 'view', bytesOf(100).slice(10, 20));
  },
  async 'a missing key gives undefined, and deleting it is no error'(one) {
    await expectBytes(one, 'missing', undefined);
    await one.delete('missing');
  },
  async 'a delete takes its own key alone'(one, other) {
    for (const key of ['ab', 'abc']) await one.put(key, bytesOf(5));
    await other.delete('ab');
    await expectBytes(one, 'ab', undefined);
    await expectBytes(one, 'abc', bytesOf(5));
  },
  async 'two puts of one key at once leave it whole'(one, other) {
    await Promise.all([one, other].map((store) => store.put('shared', bytesOf(100_000))));
    await expectBytes(one, 'shared', bytesOf(100_000));
  },
};

/** What a blob store must do. `newStorage` makes empty storage, and gives a way to connect to it. */
export function blobStoreSuite(newStorage: () => (() => BlobStore) | Promise<() => BlobStore>): ConformanceCheck[] {
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    async run() {
      const connect = await newStorage();
      await check(connect(), connect());
    },
  }));
}

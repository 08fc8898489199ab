import { hashOf } from '../../base/hash-bytes.ts';
import { DAY } from '../../base/options/duration.ts';
import { perThread } from '../../base/per-thread.ts';
import type { BlobStore } from '../../contracts/blob-store.ts';
import type { AppStorage, QueueClient } from '../../queue/client.ts';
import type { PlanBody } from '../../queue/records/database.ts';
import { blobsThrough } from './blobs-in-store.ts';
import {
  type ArtifactEntry,
  type ArtifactFilter,
  addEntry,
  type Draft,
  findEntry,
  listEntries,
  removeEntries,
} from './catalogue.ts';
import { Collector } from './collector.ts';
import {
  type Chunk,
  type Manifest,
  manifestId,
  markWritten,
  missingBytes,
  REFERENCE,
  reserveChunk,
  saveManifest,
} from './contents.ts';
import { DataError } from './errors.ts';

/** Unreferenced bytes are kept this long, since a caller may not yet have stored its reference. */
export const GRACE = DAY;

/** One app's artifacts and stored bytes. Its methods take and give plain data, so that a thread can call them. */
export class ArtifactStore {
  /** Where new bytes go, if not into the app's store. */
  blobs: BlobStore | undefined;
  readonly #storage: AppStorage;
  readonly #client: QueueClient;

  constructor(storage: AppStorage) {
    this.#storage = storage;
    this.#client = storage.client;
    this.blobs = storage.blobs;
  }

  /** Gives the chunk's hash. A known copy is checked, since it may be lost or in a blob store that this app lacks. */
  async putChunk(bytes: Uint8Array): Promise<string> {
    const hash = await hashOf(bytes);
    const chunk = await this.#client.transact((tx) => reserveChunk(tx, hash, this.blobs !== undefined));
    const known = chunk.written && (await this.#storeOf(chunk)?.get(chunk.key));
    if (known && (await hashOf(known)) === hash) return hash;
    const place = { ...chunk, apart: chunk.apart && this.blobs !== undefined };
    await this.#storeOf(place)?.put(place.key, bytes);
    await this.#client.transact((tx) => markWritten(tx, hash, place));
    return hash;
  }

  async getChunk(hash: string): Promise<Uint8Array> {
    const chunk = await this.#client.query((tx) => tx.loadRecord<Chunk>(tx.keys.of('chunk', hash)));
    if (!chunk) throw missingBytes();
    const store = this.#storeOf(chunk);
    const bytes = await store?.get(chunk.key);
    if (bytes && (await hashOf(bytes)) === hash) return bytes;
    const elsewhere = 'These bytes are in a blob store. Give this app the same "blobs" as the one that wrote them.';
    if (!store) throw new DataError('BYTES_MISSING', elsewhere);
    const advice = 'Restore it from a backup, or store the same content again.';
    if (bytes) throw new DataError('CHECKSUM', `The blob ${chunk.key} does not match its checksum. ${advice}`);
    const problem = `The blob ${chunk.key} is missing. Check that "blobs" is where it was written.`;
    throw new DataError('BYTES_MISSING', `${problem} ${advice}`);
  }

  /** Gives the reference to the whole. */
  async putManifest(manifest: Manifest): Promise<string> {
    const reference = REFERENCE + (await hashOf(new TextEncoder().encode(manifest.chunks.join())));
    await this.#client.transact((tx) => saveManifest(tx, reference, manifest));
    return reference;
  }

  getManifest(reference: string): Promise<Manifest | undefined> {
    return this.#client.query((tx) => tx.loadRecord(manifestId(tx, reference)));
  }

  add(draft: Draft): Promise<ArtifactEntry> {
    return this.#client.transact((tx) => addEntry(tx, draft));
  }

  find(name: string, version: string): Promise<ArtifactEntry | undefined> {
    return this.#client.query((tx) => findEntry(tx, name, version));
  }

  list(filter: ArtifactFilter): Promise<ArtifactEntry[]> {
    return this.#client.query((tx) => listEntries(tx, filter));
  }

  remove(name: string, version: string | undefined): Promise<number> {
    return this.#client.transact((tx) => removeEntries(tx, name, version));
  }

  referenced(): Promise<Set<string>> {
    return new Collector(this.#storage).referenced();
  }

  /** With `only`, it leaves all but the bytes of those references. */
  collect(grace: number, only?: ReadonlySet<string>): Promise<number> {
    const discard = async (chunk: Chunk): Promise<boolean> => {
      const store = this.#storeOf(chunk);
      await store?.delete(chunk.key);
      return store !== undefined;
    };
    return new Collector(this.#storage).collect(grace, discard, only);
  }

  /** Of all the workers on a store, one collects each day. */
  async collectIfDue(): Promise<void> {
    const due: PlanBody<boolean> = function* (tx) {
      const id = tx.keys.of('collected');
      const collectedAt = (yield* tx.loadRecord<number>(id)) ?? 0;
      if (Math.abs(tx.now - collectedAt) < DAY) return false;
      tx.saveRecord(id, tx.now);
      return true;
    };
    if ((await this.#client.query(due)) && (await this.#client.transact(due))) await this.collect(GRACE);
  }

  #storeOf({ apart }: Chunk): BlobStore | undefined {
    const { store, link } = this.#client.database;
    return apart ? this.blobs : blobsThrough(store, link);
  }
}

const stores: WeakMap<AppStorage, ArtifactStore> = perThread('artifactStores', () => new WeakMap());

export function artifactStoreOf(storage: AppStorage): ArtifactStore {
  const store = stores.get(storage) ?? new ArtifactStore(storage);
  stores.set(storage, store);
  return store;
}

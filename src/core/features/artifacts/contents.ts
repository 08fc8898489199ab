// Bytes by their content: a manifest for each whole, and a record for each chunk. Both are part of the stored format.
import { randomText } from '../../base/ids.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { DataError } from './errors.ts';

export const CHUNK_BYTES = 2 * 2 ** 20;

/** A reference is this and a hash. The collector finds references by it, in any stored value. */
export const REFERENCE = 'tidework-content:';

/** The name of the type that a dataset is stored as. */
export const DATASET_TYPE = 'tidework.dataset';

export interface Manifest {
  readonly size: number;
  /** The hashes of the chunks. All but the last are of full size. */
  readonly chunks: readonly string[];
}

export interface Touched {
  /** When it was last written or used. Nothing is collected soon after that. */
  readonly touchedAt: number;
}

export interface Content extends Manifest, Touched {
  /** When a collector first found no reference to it. A job that ran then may still hold one in memory. */
  readonly unusedAt?: number | undefined;
}

export interface Chunk extends Touched {
  /** The chunk's hash with a random suffix, so that a late delete cannot remove a later copy. */
  readonly key: string;
  /** The bytes are in a blob store, not in the app's own store. */
  readonly apart: boolean;
  readonly written: boolean;
}

/** Bytes are searched a chunk at a time, since they can be longer than any string. */
export function* referencesIn(stored: string | Uint8Array = ''): Generator<string> {
  if (stored.length < REFERENCE.length + 64) return;
  if (typeof stored === 'string') {
    for (const [reference] of stored.matchAll(/tidework-content:[\da-f]{64}/g)) yield reference;
    return;
  }
  const [decoder, length] = [new TextDecoder('latin1'), CHUNK_BYTES + REFERENCE.length + 64];
  for (let at = 0; at < stored.length; at += CHUNK_BYTES)
    yield* referencesIn(decoder.decode(stored.subarray(at, at + length)));
}

export function missingBytes(): DataError {
  const advice = 'They may be in another store, or have been collected since nothing that was stored referred to them.';
  return new DataError('BYTES_MISSING', `The bytes of an artifact or a dataset are not here. ${advice}`);
}

export const manifestId = ({ keys }: Transaction, reference: string): string =>
  keys.of('content', reference.slice(REFERENCE.length));

export function* reserveChunk(tx: Transaction, hash: string, apart: boolean): Subplan<Chunk> {
  const id = tx.keys.of('chunk', hash);
  const known = yield* tx.loadRecord<Chunk>(id);
  const fresh = { key: `${hash}-${randomText(8)}`, written: false };
  const chunk = { ...fresh, ...known, apart: known?.written ? known.apart : apart, touchedAt: tx.now };
  tx.saveRecord(id, chunk);
  return chunk;
}

export function* markWritten(tx: Transaction, hash: string, { key, apart }: Chunk): Subplan {
  const id = tx.keys.of('chunk', hash);
  const chunk = yield* tx.loadRecord<Chunk>(id);
  if (chunk?.key !== key) throw missingBytes();
  tx.saveRecord(id, { key, apart, written: true, touchedAt: tx.now } satisfies Chunk);
}

/** It touches the chunks too, so that a collector that has not seen the manifest leaves them. */
export function* saveManifest(tx: Transaction, reference: string, manifest: Manifest): Subplan {
  yield* tx.loadRecord(manifestId(tx, reference));
  const ids = [...new Set(manifest.chunks)].sort().map((hash) => tx.keys.of('chunk', hash));
  const [records] = yield* tx.read([{ kind: 'ids', ids }]);
  if (records.length < ids.length) throw missingBytes();
  for (const [at, chunk] of tx.parse<Chunk>(records).entries())
    tx.saveRecord(records[at]?.id as string, { ...chunk, touchedAt: tx.now });
  tx.saveRecord(manifestId(tx, reference), { ...manifest, touchedAt: tx.now });
}

/** Marks contents as used now. Gives false if any has been collected. */
export function* touch(tx: Transaction, references: readonly string[]): Subplan<boolean> {
  const ids = [...new Set(references)].sort().map((reference) => manifestId(tx, reference));
  const [records] = yield* tx.read([{ kind: 'ids', ids }]);
  for (const [at, manifest] of tx.parse<Manifest>(records).entries())
    tx.saveRecord(records[at]?.id as string, { ...manifest, touchedAt: tx.now, unusedAt: undefined });
  return records.length === ids.length;
}

import { messageOf, SerializationError } from '../errors.ts';
import { defaultLimits, type Limits } from '../options/limits.ts';
import type { Place } from '../options/schema.ts';
import { Flattener } from './flatten.ts';
import { pack, unpack } from './message-pack.ts';
import { revive } from './revive.ts';

/** `[value]` when nothing in it is tagged, else `[storedForm, blobs]`. With blobs, the stored form is packed apart. */
type Envelope = [stored: unknown, blobs?: Uint8Array[]];

export type MaybePromise<T> = T | Promise<T>;

/**
 * Captures the value as it is now, or throws naming what cannot be stored.
 * It gives a promise only when the value holds a Blob.
 */
export function encode(value: unknown, place: Place, limits: Limits): MaybePromise<Uint8Array> {
  const flattener = new Flattener(place, limits);
  const stored = flattener.flatten(value);
  const sized = (bytes: Uint8Array): Uint8Array => {
    flattener.checkSize(bytes.length);
    return bytes;
  };
  if (flattener.blobs.length === 0) return sized(pack(flattener.tagged ? [stored, []] : [stored]));

  const captured = pack(stored);
  return Promise.all(flattener.blobs.map(async (blob) => new Uint8Array(await contentOf(blob)))).then(
    (blobs) => sized(pack([captured, blobs])),
    (cause) => {
      const problem = `a Blob in ${place.root} cannot be read (${messageOf(cause)})`;
      throw new SerializationError(`${place.action}: ${problem}. Check that its file still exists.`, { cause });
    },
  );
}

declare const FileReader: new () => { onload: () => void; result: ArrayBuffer; readAsArrayBuffer(blob: Blob): void };

/** The Blob of jsdom can only be read by a FileReader. */
function contentOf(blob: Blob): Promise<ArrayBuffer> {
  return (
    blob.arrayBuffer?.() ??
    new Promise((resolve) => {
      const reader = new FileReader();
      reader.onload = () => resolve(reader.result);
      reader.readAsArrayBuffer(blob);
    })
  );
}

export function decode<T = unknown>(bytes: Uint8Array | undefined): T {
  if (bytes && 'fault' in bytes) throw bytes.fault;
  const [stored, blobs] = bytes ? unpack<Envelope>(bytes) : [];
  if (!blobs) return stored as T;
  return revive(blobs.length > 0 ? unpack(stored as Uint8Array) : stored, blobs) as T;
}

/** Never throws: what cannot be stored becomes a description. Gives undefined if the value is over `valueBytes`. */
export function encodeLossily(value: unknown, valueBytes: number): Uint8Array | undefined {
  try {
    const flattener = new Flattener({ action: '', root: '' }, { ...defaultLimits, valueBytes }, true);
    return pack([flattener.flatten(value), []]);
  } catch {
    return undefined;
  }
}

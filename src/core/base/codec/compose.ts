// Builds an encoded object from encoded values without decoding them, so it needs none of their types.

import { isA } from '../kinds.ts';
import { pack, unpack } from './message-pack.ts';
import { type Tagged, tag } from './wire.ts';

/** The tags that are no object, and so have no number. */
const UNNUMBERED = /^(text|-0|bigint|ref)$/;

/** `base` is an encoded object, whose own fields come first. */
export function compose(fields: Record<string, Uint8Array | undefined>, base?: Uint8Array): Uint8Array {
  const allBlobs: Uint8Array[] = [];
  let objects = 0;

  /** Objects and Blobs are known by their numbers in order of appearance, which go on from the earlier values'. */
  function renumbered(bytes: Uint8Array | undefined): unknown {
    const [first, blobs = []] = bytes ? unpack<[unknown, Uint8Array[]?]>(bytes) : [];
    const stored = blobs.length > 0 ? unpack(first as Uint8Array) : first;
    const [objectsBefore, blobsBefore] = [objects, allBlobs.length];
    for (const blob of blobs) allBlobs.push(blob);
    const visit = (flat: unknown): void => {
      if (typeof flat !== 'object' || flat === null || isA(flat, 'Uint8Array')) return;
      const parts = Object.hasOwn(flat, '$') ? (flat as Tagged).$ : undefined;
      if (!parts || !UNNUMBERED.test(parts[0])) objects++;
      if (parts?.[0] === 'ref') parts[1] = (parts[1] as number) + objectsBefore;
      if (parts?.[0] === 'Blob' || parts?.[0] === 'File') parts[1] = (parts[1] as number) + blobsBefore;
      // A defined type holds one value. The list of any other tag is no object of its own.
      const inside = !parts ? Object.values(flat) : parts[0] === 'type' ? [parts[1]] : parts[1];
      if (Array.isArray(inside)) inside.forEach(visit);
    };
    visit(stored);
    return stored;
  }

  const own = Object(renumbered(base ?? pack([{}])));
  const pairs: unknown[] = Object.hasOwn(own, '$') ? own.$[1] : Object.entries(own).flat();
  for (const [name, bytes] of Object.entries(fields)) pairs.push(name, renumbered(bytes));
  const stored = tag('Object', pairs);
  return pack([allBlobs.length > 0 ? pack(stored) : stored, allBlobs]);
}

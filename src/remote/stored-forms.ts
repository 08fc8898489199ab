// Looks into values that Tidework has encoded. It revives none, so it needs none of their types.

import { pack, unpack } from '../core/base/codec/message-pack.ts';
import type { Tagged } from '../core/base/codec/wire.ts';
import { isText } from '../core/base/codec/wire.ts';
import { digest } from '../core/base/digest.ts';
import { isA } from '../core/base/kinds.ts';
import { DATASET_TYPE } from '../core/features/artifacts/contents.ts';
import type { Reference } from '../core/features/artifacts/grants.ts';

export function storedFormIn(bytes: Uint8Array): unknown {
  const [first, blobs] = unpack<[unknown, Uint8Array[]?]>(bytes);
  return blobs?.length ? unpack(first as Uint8Array) : first;
}

/** Every tag, at any depth. */
function tagsIn(stored: unknown): Tagged['$'][] {
  const tags: Tagged['$'][] = [];
  const pending = [stored];
  for (const flat of pending) {
    if (typeof flat !== 'object' || flat === null || isA(flat, 'Uint8Array')) continue;
    if (Object.hasOwn(flat, '$')) tags.push((flat as Tagged).$);
    for (const inner of Object.values(flat)) pending.push(inner);
  }
  return tags;
}

export function referenceTo({ content, schema }: { content: string; schema: readonly unknown[] }): Reference {
  return { content, columns: schema.map((column) => digest(JSON.stringify([column]))) };
}

export function datasetsIn(bytes: Uint8Array): Reference[] {
  return tagsIn(storedFormIn(bytes)).flatMap(([kind, data, name]) =>
    kind === 'type' && name === DATASET_TYPE ? referenceTo(Object(data)) : [],
  );
}

/** Each field of each error, with where its value is. */
export function errorFieldsIn(stored: unknown): [name: unknown, pairs: unknown[], at: number][] {
  const fields: [unknown, unknown[], number][] = [];
  for (const [kind, pairs] of tagsIn(stored))
    for (let at = 1; kind === 'Error' && Array.isArray(pairs) && at < pairs.length; at += 2)
      fields.push([pairs[at - 1], pairs, at]);
  return fields;
}

/** An encoded value without its errors' stacks and programs' stderr. It needs none of the value's types. */
export function withoutTraces(bytes: Uint8Array): Uint8Array {
  const [first, blobs] = unpack<[unknown, Uint8Array[]?]>(bytes);
  if (!blobs) return bytes;
  const stored = blobs.length > 0 ? unpack(first as Uint8Array) : first;
  const fields = errorFieldsIn(stored);
  const stderrs = fields.flatMap(([name, pairs, at]) => (name === 'stderr' && pairs[at] ? `\n${pairs[at]}` : []));
  for (const [name, pairs, at] of fields) {
    if ((name === 'stack' || name === 'stderr') && isText(pairs[at])) pairs[at] = '';
    // A workflow's error quotes that of its call.
    if (name === 'message' && typeof pairs[at] === 'string')
      pairs[at] = stderrs.reduce((text, stderr) => text.replaceAll(stderr, ''), pairs[at]);
  }
  return pack([blobs.length > 0 ? pack(stored) : stored, blobs]);
}

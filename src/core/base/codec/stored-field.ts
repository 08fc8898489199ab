import { unpack } from './message-pack.ts';
import type { Tagged } from './wire.ts';

/**
 * One field of an encoded object, perhaps by a path such as `user.id`, as text that equal values share. It builds no
 * classes, so it also works in a worker's own thread, where the types that its task file defines are unknown.
 */
export function storedField(bytes: Uint8Array | undefined, name: string): string {
  const [stored, blobs] = bytes ? unpack<[unknown, unknown[]?]>(bytes) : [];
  const whole = blobs?.length ? unpack(stored as Uint8Array) : stored;
  const own = fieldOf(whole, name);
  return JSON.stringify(own === undefined ? name.split('.').reduce(fieldOf, whole) : own) ?? '';
}

function fieldOf(stored: unknown, name: string): unknown {
  const record = Object(stored);
  if (!Object.hasOwn(record, '$')) return Object.hasOwn(record, name) ? record[name] : undefined;
  const [kind, content] = (record as Tagged).$;
  if (kind === 'type') return fieldOf(content, name);
  const pairs = Array.isArray(content) ? content : [];
  return pairs.find((_, at) => at % 2 === 1 && pairs[at - 1] === name);
}

import { isA } from '../../core/base/kinds.ts';

// Arrays in PostgreSQL's binary form, which spares both sides the quoting of every element.
const TYPE_IDS = { bytea: 17, text: 25 };
const HEADER_BYTES = 20;

type Element = string | Uint8Array | undefined;

export function binaryArray(type: keyof typeof TYPE_IDS, elements: readonly Element[]): Buffer {
  let size = HEADER_BYTES;
  for (const element of elements) size += 4 + (element ? Buffer.byteLength(element) : 0);
  const bytes = Buffer.allocUnsafe(size);
  const [dimensions, mayHaveNulls, firstIndex] = [1, 1, 1];
  let at = 0;
  for (const field of [dimensions, mayHaveNulls, TYPE_IDS[type], elements.length, firstIndex]) {
    at = bytes.writeInt32BE(field, at);
  }
  for (const element of elements) {
    if (isA(element, 'Uint8Array')) bytes.set(element, at + 4);
    const length = typeof element === 'string' ? bytes.write(element, at + 4) : (element?.length ?? -1);
    at = bytes.writeInt32BE(length, at) + Math.max(0, length);
  }
  return bytes;
}

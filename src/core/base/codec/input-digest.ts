import { digest } from '../digest.ts';
import { isA, isBlob, isError, kindOf } from '../kinds.ts';
import { typesByPrototype } from './defined-types.ts';

/** A SHA-256 that equal inputs share, whatever the order of their keys, and that differs with any value's type. */
export async function inputDigest(input: unknown, ignore: readonly string[] = []): Promise<string> {
  const binaries: (Blob | ArrayBuffer | ArrayBufferView)[] = [];
  const described = new Map<object, string>();

  function describe(value: unknown, skip: readonly string[] = []): string {
    if (typeof value === 'string') return JSON.stringify(value);
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value);
    if (!described.has(value)) {
      // A reference back to this object, from inside it, is described by this placeholder.
      described.set(value, `^${described.size}`);
      const text = `[object ${kindOf(value)}](${partsOf(value, skip)})`;
      described.set(value, text.length > 200 ? `#${digest(text)}` : text);
    }
    return described.get(value) as string;
  }

  function partsOf(value: object, skip: readonly string[]): unknown[] {
    const type = typesByPrototype.get(Object.getPrototypeOf(value));
    if (type) return [describe(type.name), type.version, describe(type.encode(value), skip)];
    if (isA(value, 'Date')) return [value.getTime()];
    if (isA(value, 'RegExp')) return [describe(String(value))];
    if (isA(value, 'Map') || isA(value, 'Set'))
      return Array.from(value as Set<unknown>, (item) => describe(item)).sort();
    if (isBlob(value)) {
      const { type, name, lastModified } = value as File;
      return [binaries.push(value), describe([type, name, lastModified])];
    }
    if (isA(value, 'ArrayBuffer') || ArrayBuffer.isView(value)) return [binaries.push(value)];
    // Own names include an array's length and an error's message. An error's stack only says where it was made.
    const skipped = isError(value) ? [...skip, 'stack'] : skip;
    const names = Object.getOwnPropertyNames(value).filter((name) => !skipped.includes(name));
    return names.sort().map((name) => `${JSON.stringify(name)}:${describe(value[name as keyof object])}`);
  }

  const parts = [describe(input, ignore)];
  for (const binary of binaries) parts.push(await bytesDigest(await new Blob([binary as BlobPart]).arrayBuffer()));
  return digest(parts.join());
}

/** Only a secure context has `crypto.subtle`. Elsewhere the bytes are hashed as text, which is slower. */
async function bytesDigest(bytes: ArrayBuffer): Promise<string> {
  return digest(new Uint8Array((await crypto.subtle?.digest('SHA-256', bytes)) ?? bytes).join());
}

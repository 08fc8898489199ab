import { isA, isBlob, isError } from '../kinds.ts';
import { typesByPrototype } from './defined-types.ts';

/** Gives what stands for an object, or undefined for the usual. */
type Replacer = (value: object) => unknown;

/** Any value that can be stored, as the nearest JSON. It is for people and for other languages, and is one way. */
export function toJson(value: unknown, replace?: Replacer, within: readonly object[] = []): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (within.includes(value)) return '[circular]';
  const replaced = replace?.(value);
  if (replaced !== undefined) return replaced;
  const path = [...within, value];
  const inner = (item: unknown): unknown => toJson(item, replace, path);
  const fields = (entries: [string, unknown][]): unknown =>
    Object.fromEntries(entries.map(([name, item]) => [name, inner(item)]));

  const type = typesByPrototype.get(Object.getPrototypeOf(value));
  if (type) return inner(type.encode(value));
  if (Array.isArray(value) || isA(value, 'Set')) return Array.from(value, (item) => inner(item) ?? null);
  if (isA(value, 'Date')) return value.toJSON();
  if (isA(value, 'RegExp')) return String(value);
  if (isA(value, 'Map')) {
    return [...value.keys()].every((key) => typeof key === 'string')
      ? fields([...value] as [string, unknown][])
      : inner([...value]);
  }
  if (isBlob(value)) return { name: (value as File).name, type: value.type, size: value.size };
  if (isA(value, 'ArrayBuffer')) return base64(new Uint8Array(value));
  if (isA(value, 'Uint8Array') || isA(value, 'DataView')) {
    return base64(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  }
  if (ArrayBuffer.isView(value)) return Array.from(value as Float64Array, inner);
  if (!isError(value)) return fields(Object.entries(value));
  const { name, message, stack, cause, errors } = value as AggregateError;
  return fields(Object.entries({ ...value, name, message, stack, cause, errors }));
}

function base64(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}

/**
 * The stored form of a value is JSON-like data with bytes. Anything else is an object `{ $: [kind, ...parts] }`.
 * msgpackr's own extensions are not used: they are global, and change some values silently.
 */
export type Tagged = { $: [kind: string, ...parts: unknown[]] };

export function tag(kind: string, ...parts: unknown[]): Tagged {
  return { $: [kind, ...parts] };
}

export function isText(stored: unknown): boolean {
  return typeof stored === 'string' || Object(stored).$?.[0] === 'text';
}

export const BINARY_VIEW = /^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/;

/** Node's subclass of Uint8Array, where there is one. */
export const NodeBuffer = (globalThis as { Buffer?: { prototype: object; from(bytes: ArrayBuffer): Uint8Array } })
  .Buffer;

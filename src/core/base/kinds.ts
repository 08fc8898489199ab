// `instanceof` fails for a value from another realm, such as a vm context or Jest's sandbox, and under a fake Date.

interface Kinds {
  ArrayBuffer: ArrayBuffer;
  DataView: DataView;
  Date: Date;
  Map: Map<unknown, unknown>;
  Promise: Promise<unknown>;
  RegExp: RegExp;
  Set: Set<unknown>;
  Uint8Array: Uint8Array;
  URL: URL;
}

/** The name of the built-in class that a value has or extends. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isA<Kind extends keyof Kinds>(value: unknown, kind: Kind): value is Kinds[Kind] {
  return kindOf(value) === kind;
}

export function isBlob(value: unknown): value is Blob {
  return /^(Blob|File)$/.test(kindOf(value));
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || /^(Error|DOMException)$/.test(kindOf(value));
}

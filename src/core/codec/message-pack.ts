import { Packr } from 'msgpackr/pack';

// Plain MessagePack. Without records, msgpackr never reaches its `new Function`, which a strict CSP forbids.
const packr = new Packr({ useRecords: false, mapsAsObjects: true, variableMapSize: true, useToJSON: false });

export function pack(value: unknown): Uint8Array {
  // msgpackr returns a view of a shared buffer, all of which IndexedDB and postMessage would copy.
  return new Uint8Array(packr.pack(value));
}

/** Binary values come back as views of `bytes`. */
export function unpack<T>(bytes: Uint8Array): T {
  return packr.unpack(bytes);
}

/** The same bytes in a buffer of their own, so that sending them sends nothing else. */
export function detach(bytes: Uint8Array): Uint8Array {
  return bytes.byteLength === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}

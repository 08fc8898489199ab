import { type Codec, CompressionType, getCompressionCodec, setCompressionCodec } from '@uwdata/flechette';
import { decompress } from 'fzstd';
import { decodeLz4Frame } from './lz4-frame.ts';

function codecOf(decode: (bytes: Uint8Array, length: number) => Uint8Array): Codec {
  return {
    decode(bytes: Uint8Array, length: number) {
      const decoded = decode(bytes, length);
      if (decoded.length !== length) throw new Error('its compressed data is damaged');
      // Typed arrays need aligned bytes, and fzstd may give a view that starts anywhere.
      return decoded.byteOffset % 8 === 0 ? decoded : new Uint8Array(decoded);
    },
  } as Codec;
}

const CODECS = [
  [CompressionType.LZ4_FRAME, codecOf(decodeLz4Frame)],
  [CompressionType.ZSTD, codecOf((bytes) => decompress(bytes))],
] as const;

/** flechette's codecs are global, and these cannot write. So they fill only gaps, and only while `read` runs. */
export function withCodecs<T>(read: () => T): T {
  const missing = CODECS.filter(([type]) => !getCompressionCodec(type));
  for (const [type, codec] of missing) setCompressionCodec(type, codec);
  try {
    return read();
  } finally {
    for (const [type] of missing) setCompressionCodec(type, null as never);
  }
}

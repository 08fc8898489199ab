// A frame is a header of six little-endian 32-bit words, then a payload:
// magic, checksum (CRC-32 of all that follows it), payload length, number, checksum of the frame before, nonce.
import { randomInt } from 'node:crypto';
import { readSync } from 'node:fs';
import { crc32 } from 'node:zlib';

const MAGIC = Buffer.from([0xf7, 0x54, 0x57, 0xc1]);
const HEADER = 24;
const SCAN_BYTES = 2 ** 20;

/** A place in a log, and what the frame that continues it must say. */
export interface Position {
  readonly offset: number;
  readonly number: number;
  readonly previous: number;
}

export const START: Position = { offset: 0, number: 0, previous: 0 };

export interface Frame extends Position {
  readonly checksum: number;
  readonly payload: Buffer;
}

/** The nonce tells apart two writers that make the same commit. */
export function toFrame(payload: Uint8Array, { number, previous }: Position): [bytes: Buffer, checksum: number] {
  const bytes = Buffer.allocUnsafe(HEADER + payload.length);
  bytes.set(MAGIC);
  for (const [at, word] of [payload.length, number, previous, randomInt(2 ** 32)].entries()) {
    bytes.writeUInt32LE(word, 8 + 4 * at);
  }
  bytes.set(payload, HEADER);
  const checksum = crc32(bytes.subarray(8));
  bytes.writeUInt32LE(checksum, 4);
  return [bytes, checksum];
}

export function endOf({ offset, payload }: Frame): number {
  return offset + HEADER + payload.length;
}

/** The frame at this offset, if a whole and sound one is there. */
export function frameAt(fd: number, offset: number, size: number): Frame | undefined {
  const header = bytesAt(fd, offset, Math.min(HEADER, size - offset));
  if (header.length < HEADER || !MAGIC.equals(header.subarray(0, 4))) return undefined;
  const word = (at: number): number => header.readUInt32LE(4 * at);
  if (offset + HEADER + word(2) > size) return undefined;
  const payload = bytesAt(fd, offset + HEADER, word(2));
  if (crc32(payload, crc32(header.subarray(8))) !== word(1)) return undefined;
  return { offset, checksum: word(1), number: word(3), previous: word(4), payload };
}

/** The sound frames that start past this offset, wherever they lie. */
export function* framesAfter(fd: number, offset: number, size: number): Generator<Frame> {
  for (let start = offset + 1; start < size; start += SCAN_BYTES) {
    const bytes = bytesAt(fd, start, Math.min(SCAN_BYTES + MAGIC.length - 1, size - start));
    for (let at = bytes.indexOf(MAGIC); at >= 0; at = bytes.indexOf(MAGIC, at + 1)) {
      const frame = frameAt(fd, start + at, size);
      if (frame) yield frame;
    }
  }
}

function bytesAt(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
}

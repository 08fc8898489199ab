import { unpack } from '../../../core/base/codec/message-pack.ts';
import { hasCode } from '../../../core/base/errors.ts';
import { hashOf } from '../../../core/base/hash-bytes.ts';
import type { CallerInfo } from '../../protocol.ts';
import { checkBodySize } from '../http/transport.ts';
import type { Pace } from './pace.ts';

/** Bytes that can be read a part at a time. */
export interface UploadSource {
  /** The same text for the same bytes, after a reload too. */
  readonly key: string;
  readonly size: number;
  read(start: number, end: number): Promise<Uint8Array>;
}

interface UploadOptions {
  readonly job: string;
  readonly pace: Pace;
  readonly limits: CallerInfo;
  readonly signal: AbortSignal;
  /** The server may have some of it, so it is asked before anything is sent. */
  readonly isResumed: boolean;
  /** Called with what the server has, before each part and after the last. The upload waits for it. */
  onProgress(received: number): Promise<unknown>;
}

/** A browser keeps a Blob outside the page's memory, and on disk if need be. */
export function sourceOfValue(key: string, bytes: Uint8Array, limits: CallerInfo): UploadSource {
  // Only Blobs may make a value larger than a body, since the rest takes the server many times its size to decode.
  const [, blobs = []] = unpack<[unknown, Uint8Array[]?]>(bytes);
  checkBodySize(
    blobs.reduce((rest, blob) => rest - blob.length, bytes.length),
    limits,
  );
  return sourceOfBlob(key, new Blob([bytes as BlobPart]));
}

/** It is a function of its own so that its closure cannot keep the bytes. */
function sourceOfBlob(key: string, blob: Blob): UploadSource {
  return {
    key,
    size: blob.size,
    read: async (start, end) => new Uint8Array(await blob.slice(start, end).arrayBuffer()),
  };
}

/** Sends what the server lacks. The server says how much it has, so any tab can go on where another stopped. */
export async function upload({ key, size, read }: UploadSource, options: UploadOptions): Promise<void> {
  const { job, pace, limits, signal, onProgress } = options;

  async function send(offset: number, length: number): Promise<number> {
    const bytes = await read(offset, Math.min(offset + length, size));
    const sha256 = bytes.length > 0 && crypto.subtle ? await hashOf(bytes) : undefined;
    const request = { bytes, query: { job, key, size, offset, sha256 }, signal };
    try {
      return (await pace.post<{ received: number }>('/uploads', request)).received;
    } catch (error) {
      if (hasCode(error, 'TOO_LARGE') && pace.refused(bytes.length)) return offset;
      throw error;
    }
  }

  let received = options.isResumed ? await send(0, 0) : 0;
  await onProgress(received);
  while (received < size) {
    received = await send(received, Math.min(pace.size, limits.bodyBytes));
    await onProgress(received);
  }
}

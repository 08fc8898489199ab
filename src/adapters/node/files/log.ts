import { closeSync, constants, fdatasyncSync, fstatSync, openSync, writeSync } from 'node:fs';
import { packInPlace, unpack } from '../../../core/base/codec/message-pack.ts';
import { storeFull } from '../../../core/queue/stores/store-kit.ts';
import { damaged } from './errors.ts';
import { endOf, type Frame, frameAt, framesAfter, type Position, START, toFrame } from './frames.ts';

/**
 * A file of numbered entries, to which several processes append. Nothing in it is ever changed or cut.
 *
 * Of the frames with one number, the first sound one counts. So a writer that was overtaken, as when it was paused
 * and lost the lock, or that was killed half way, leaves bytes that every reader passes over. No lock is needed for
 * safety: only that the system does not interleave two appends, which holds for local disks on Windows and POSIX.
 */
export class Log<Entry> {
  readonly path: string;
  position: Position;
  readonly #fd: number;
  /** The file's size when a read last found no more entries in it. */
  #exhaustedAt = -1;

  constructor(path: string, { create = false, from = START } = {}) {
    const { O_RDWR, O_APPEND, O_CREAT } = constants;
    this.path = path;
    this.position = from;
    this.#fd = openSync(path, O_RDWR | O_APPEND | (create ? O_CREAT : 0));
  }

  /** Gives the entries that are new since the last call, each with the checksum of its frame. */
  *read(): Generator<[Entry, checksum: number]> {
    const { size } = fstatSync(this.#fd);
    while (size !== this.#exhaustedAt && this.position.offset < size) {
      const frame = frameAt(this.#fd, this.position.offset, size) ?? this.#pastTornBytes(size);
      if (!frame) break;
      const { offset, number, previous } = this.position;
      if (frame.number < number) {
        this.position = { offset: endOf(frame), number, previous };
        continue;
      }
      // This frame was built on one that can no longer be read.
      if (frame.number > number || frame.previous !== previous) throw damaged(this.path, offset);
      this.position = { offset: endOf(frame), number: number + 1, previous: frame.checksum };
      yield [unpack(frame.payload), frame.checksum];
    }
    this.#exhaustedAt = size;
  }

  /**
   * Appends what should be the next entry. Gives true if it is known to be, and the position is then past it.
   * Otherwise it gives a checksum, and the entry counts only if `read` gives that.
   */
  append(entry: Entry): true | number {
    const [bytes, checksum] = toFrame(packInPlace(entry), this.position);
    // The rest of a short write is never added, since another frame may have come between.
    if (writeSync(this.#fd, bytes) < bytes.length) throw storeFull(this.path, undefined);
    const offset = this.position.offset + bytes.length;
    if (fstatSync(this.#fd).size !== offset) return checksum;
    this.position = { offset, number: this.position.number + 1, previous: checksum };
    return true;
  }

  sync(): void {
    fdatasyncSync(this.#fd);
  }

  close(): void {
    closeSync(this.#fd);
  }

  /** Skips a torn write. Frames with older numbers are passed over: they may be job data inside an unfinished frame. */
  #pastTornBytes(size: number): Frame | undefined {
    for (const frame of framesAfter(this.#fd, this.position.offset, size)) {
      if (frame.number >= this.position.number) return frame;
    }
    return undefined;
  }
}

// Follows a job's output, whether in a store or on a server.

import { decode } from '../../base/codec/codec.ts';
import { anInteger, aSignal, checkOptions } from '../../base/options/check-options.ts';
import { Alarm } from '../../base/time/alarm.ts';
import { type Cancel, pauseAfter } from '../../base/time/clock.ts';
import type { OutputChunk } from '../../contracts/job.ts';

/** How far a reader has come. `stamp` is from its last page. */
export interface OutputCursor {
  readonly from: number;
  readonly stamp?: string | undefined;
}

export interface OutputPage {
  /** Of the first chunk. It is before the cursor if the handler has started again, or has not come that far. */
  readonly index: number;
  readonly chunks: readonly Uint8Array[];
  readonly stamp: string;
  /** More chunks can be read at once. */
  readonly more: boolean;
  /** The job has ended, and these are its last chunks. */
  readonly ended: boolean;
}

export interface OutputSource {
  readonly pollInterval: number;
  read(cursor: OutputCursor, signal: AbortSignal | undefined): Promise<OutputPage>;
  /** Calls the listener when the job may have changed. */
  listen(listener: () => void): Cancel;
  /** Whether a read that failed with this error should be made again. */
  mayPass(error: unknown): boolean;
}

/** It reads a page only when the last has been used, so a slow reader holds one page and delays nobody. */
export async function* followPages(
  source: OutputSource,
  start: OutputCursor,
  signal: AbortSignal | undefined,
): AsyncGenerator<OutputPage, void> {
  const alarm = new Alarm();
  const ring = (): void => alarm.ring();
  const unlisten = source.listen(ring);
  signal?.addEventListener('abort', ring);
  try {
    for (let cursor = start, failures = 0; ; ) {
      signal?.throwIfAborted();
      const page = await source.read(cursor, signal).catch((error) => {
        signal?.throwIfAborted();
        if (!source.mayPass(error)) throw error;
      });
      failures = page ? 0 : failures + 1;
      if (page) {
        yield page;
        if (page.ended) return;
        cursor = { from: page.index + page.chunks.length, stamp: page.stamp };
        if (page.more) continue;
      }
      alarm.ringIn(page ? source.pollInterval : pauseAfter(failures));
      await alarm.wait();
      alarm.clear();
    }
  } finally {
    unlisten();
    signal?.removeEventListener('abort', ring);
  }
}

/** `job.output(options)`. */
export async function* followOutput(source: OutputSource, options: unknown): AsyncGenerator<OutputChunk, void> {
  const { from = 0, signal } = checkOptions(options, 'output()', { from: anInteger(0), signal: aSignal });
  let first = from;
  for await (const { index, chunks } of followPages(source, { from }, signal)) {
    for (const [at, chunk] of chunks.entries()) {
      if (index + at < first) continue;
      // From here on the reader must hear of any step back.
      first = 0;
      signal?.throwIfAborted();
      yield { index: index + at, value: decode(chunk) };
    }
  }
}

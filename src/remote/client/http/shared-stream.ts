// Over HTTP/1.1 a browser has six connections to a host, for all its tabs. So one tab reads the stream, and passes its
// events on. It is chosen by messages and not by a Web Lock, which a frozen tab would keep and plain HTTP does not have.

import { randomText } from '../../../core/base/ids.ts';
import { after, type Cancel } from '../../../core/base/time/clock.ts';
import type { JobEvent } from '../../../core/contracts/job-event.ts';

/** How long a tab that has just come, or whose leader has left, waits for another to lead. */
const ELECTION_TIME = 50;
/** A tab asks for its leader after this much silence, and takes over after as much again. */
const SILENCE = 1500;
/** As long as a stream of its own would last, since its token may have been revoked. */
const LIFETIME = 300_000;

/** With no event, anything may have changed. */
export type Emit = (event: JobEvent | undefined) => void;
export type StreamReader = (signal: AbortSignal, emit: Emit) => Promise<void>;

type Message =
  | { readonly type: 'asking' | 'leading' | 'leaving'; readonly from: string }
  | { readonly type: 'event'; readonly from: string; readonly event: JobEvent | undefined };

export function canShareStreams(): boolean {
  return !!(globalThis.BroadcastChannel && Object(globalThis).location?.origin);
}

/** Reads the stream of this name, here or through another tab. It ends when a stream that is read here does. */
export async function readShared(name: string, read: StreamReader, signal: AbortSignal, emit: Emit): Promise<void> {
  signal.throwIfAborted();
  const [channel, self, ended] = [new BroadcastChannel(name), randomText(12), new AbortController()];
  const post = (type: Message['type'], event?: JobEvent): void => channel.postMessage({ type, from: self, event });
  let leader: string | undefined;
  let ownStream: AbortController | undefined;
  let cancelTimer: Cancel | undefined;
  let cancelLifetime: Cancel | undefined;

  function schedule(ms: number, step: () => void): void {
    cancelTimer?.();
    cancelTimer = after(ms, step);
  }

  try {
    await new Promise<void>((resolve, reject) => {
      function lead(): void {
        const stream = new AbortController();
        [leader, ownStream] = [self, stream];
        post('leading');
        const passOn: Emit = (event) => {
          if (!stream.signal.aborted) post('event', event);
          emit(event);
        };
        read(stream.signal, passOn).then(
          () => stream.signal.aborted || resolve(),
          (error) => stream.signal.aborted || reject(error),
        );
      }
      function ask(patience: number): void {
        post('asking');
        schedule(patience, lead);
      }
      function follow(other: string): void {
        ownStream?.abort();
        schedule(SILENCE, () => ask(SILENCE));
        if (other !== leader) emit(undefined);
        leader = other;
      }

      channel.onmessage = ({ data }: { data: Message }) => {
        const { type, from } = data;
        if (type === 'leaving') return from === leader && ask(ELECTION_TIME * (1 + 3 * Math.random()));
        // Of two that lead at once, as after a thaw, the one with the lower name goes on.
        if (leader === self && (type === 'asking' || self < from)) return post('leading');
        if (type !== 'asking') follow(from);
        if (data.type === 'event') emit(data.event);
      };
      signal.addEventListener('abort', () => resolve(), { signal: ended.signal });
      globalThis.addEventListener?.('pagehide', () => resolve(), { signal: ended.signal });
      cancelLifetime = after(LIFETIME, resolve);
      ask(ELECTION_TIME);
    });
  } finally {
    for (const cancel of [cancelTimer, cancelLifetime]) cancel?.();
    for (const controller of [ended, ownStream]) controller?.abort();
    if (leader === self) post('leaving');
    channel.close();
  }
}

import { after, type Cancel } from '../../../core/base/time/clock.ts';
import type { JobEvent } from '../../../core/contracts/job-event.ts';
import { HEARTBEAT } from '../../protocol.ts';
import { SAFE_HEADERS } from '../http/replies.ts';
import type { RequestContext, Route } from './route.ts';

/** Events wait this long for more, to share a write. */
const BATCH_DELAY = 10;
const MOST_PENDING = 2000;
const UNREAD_BYTES = 256 * 1024;
/** The client connects again, so a token that has been revoked stops working within this time. */
const LIFETIME = 300_000;

const STALE = 'event: stale\ndata: {}\n\n';

export const eventRoutes: Route[] = [
  {
    method: 'GET',
    path: '/events',
    action: 'events.watch',
    summary: 'Server-sent events: "job" for each change, and "stale" at the start and whenever some were missed',
    answer: 'events',
    serve(context) {
      // `x-accel-buffering` tells nginx not to hold events back.
      const headers = {
        ...SAFE_HEADERS,
        'content-type': 'text/event-stream',
        'cache-control': 'no-store, no-transform',
        'x-accel-buffering': 'no',
      };
      // Nobody would read or cancel the body of an answer to HEAD.
      return new Response(context.request.method === 'HEAD' ? null : eventStream(context), { headers });
    },
  },
];

/** The stream buffers a bounded amount. A client that falls behind gets a "stale" event in place of what it missed. */
function eventStream({ access, limiter, events, request, client }: RequestContext): ReadableStream<Uint8Array> {
  client.assertOpen();
  const release = limiter.hold('streams');
  let controller: ReadableStreamDefaultController<Uint8Array>;
  let pending: JobEvent[] | 'stale' = 'stale';
  let cancelFlush: Cancel | undefined;
  let open = true;

  function flush(): void {
    cancelFlush?.();
    cancelFlush = undefined;
    if (!open || (controller.desiredSize ?? 0) <= 0) return;
    const lineOf = (event: JobEvent): string =>
      `event: job\ndata: ${JSON.stringify({ ...event, id: access.shown(event.id) })}\n\n`;
    const text = pending === 'stale' ? STALE : pending.map(lineOf).join('') || ':\n\n';
    // The list is cleared first, since `enqueue` may call `pull` at once.
    pending = [];
    controller.enqueue(new TextEncoder().encode(text));
  }

  function onEvent(event: JobEvent | undefined): void {
    if (!event || (pending !== 'stale' && pending.push(event) > MOST_PENDING)) pending = 'stale';
    cancelFlush ??= after(BATCH_DELAY, flush);
  }

  function stop(): void {
    open = false;
    clearInterval(heartbeat);
    for (const cancel of [release, cancelFlush, ...subscriptions]) cancel?.();
    request.signal.removeEventListener('abort', end);
  }

  function end(): void {
    if (open) controller.close();
    stop();
  }

  const heartbeat = setInterval(flush, HEARTBEAT);
  const subscriptions = [events.listen(access.scope, { onEvent, end }), after(LIFETIME, end)];
  request.signal.addEventListener('abort', end);
  const source: UnderlyingDefaultSource<Uint8Array> = {
    start(given) {
      controller = given;
      if (request.signal.aborted) end();
    },
    pull: () => void (pending.length > 0 && !cancelFlush && flush()),
    cancel: stop,
  };
  return new ReadableStream(source, new ByteLengthQueuingStrategy({ highWaterMark: UNREAD_BYTES }));
}

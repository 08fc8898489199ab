import type { OutputPage, OutputSource } from '../../../core/features/output/follow.ts';
import { toSegment } from '../../protocol.ts';
import type { EventFeed } from './event-feed.ts';
import { isTransient } from './refusals.ts';
import { REMOTE_POLL } from './remote-watcher.ts';
import type { Transport } from './transport.ts';

/** The output of a server's job. Events only say when to read. */
export function remoteOutput(transport: Transport, feed: EventFeed, id: string): OutputSource {
  return {
    pollInterval: REMOTE_POLL,
    async read(cursor, signal) {
      transport.throwIfThrottled();
      return transport.request<OutputPage>('GET', `/jobs/${toSegment(id)}/output`, { query: { ...cursor }, signal });
    },
    listen: (listener) => feed.listen((event) => (event?.id ?? id) === id && listener()),
    mayPass: isTransient,
  };
}

import type { Subscriber } from 'rxjs';
import { Poller } from '../../base/time/poller.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import type { QueueClient } from '../../queue/client.ts';
import type { Versioned } from '../../queue/queries/lists.ts';
import type { PlanBody } from '../../queue/records/database.ts';

/** Gives the subscriber the answer now and whenever it changes. */
export function follow<T>(client: QueueClient, read: PlanBody<Versioned<T>>, subscriber: Subscriber<T>): void {
  let seen: string | undefined;
  let rest = 0;
  const poller = new Poller(
    async () => {
      const startedAt = monotonicNow();
      const [value, version] = await client.query(read);
      // A busy queue changes all the time, so a view spends at most a fifth of its time reading.
      rest = Math.max(20, 4 * (monotonicNow() - startedAt));
      if (version !== seen) subscriber.next(value);
      seen = version;
    },
    (error) => client.readFailed(error, [subscriber]),
    client.database.store.pollInterval,
  );
  subscriber.add(client.database.watch(() => poller.in(rest)));
  subscriber.add(() => poller.stop());
}

import type { Subscriber } from 'rxjs';
import type { JobSnapshot } from '../../contracts/job.ts';
import { checkPending } from '../../features/pending/check-pending.ts';
import { keepUntilRefreshed, type PendingSource } from '../../features/pending/keep-until-refreshed.ts';
import { pendingReader } from '../../features/pending/read-pending.ts';
import type { QueueClient } from '../../queue/client.ts';
import { readSnapshot } from '../../queue/queries/snapshots.ts';
import { follow } from './follow.ts';

export function followPending(
  client: QueueClient,
  filter: unknown,
  options: unknown,
  subscriber: Subscriber<JobSnapshot[]>,
): void {
  const query = checkPending(filter, options);
  const reader = pendingReader(query);
  const source: PendingSource = {
    lists: client.stream((inner) => follow(client, reader, inner)),
    events: client.stream((inner) =>
      client.database.watch((change) => typeof change === 'object' && inner.next(change)),
    ),
    read: (id) => client.query((tx) => readSnapshot(tx, id)),
  };
  keepUntilRefreshed(source, query).subscribe(subscriber);
}

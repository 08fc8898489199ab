import type { Observable, Subscriber } from 'rxjs';
import type { JobSnapshot } from '../../contracts/job.ts';
import { keepUntilRefreshed } from '../../features/pending/keep-until-refreshed.ts';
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
  const reader = pendingReader(filter);
  const unfinished: Observable<JobSnapshot[]> = client.stream((inner) => follow(client, reader, inner));
  keepUntilRefreshed(unfinished, (id) => client.query((tx) => readSnapshot(tx, id)), options).subscribe(subscriber);
}

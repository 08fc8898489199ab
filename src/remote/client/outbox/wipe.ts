// Removes one subject's data from a device. Other tabs learn of it as of any deletion, and drop what they are sending.

import type { AppState } from '../../../core/app/app-state.ts';
import type { Features } from '../../../core/app/features.ts';
import { controlOf } from '../../../core/app/job-control.ts';
import { JOB_STATES } from '../../../core/contracts/job-state.ts';
import { BATCH, deleteJobs } from '../../../core/features/control/delete.ts';
import { forget, forgetUntold } from '../../../core/features/forwarding/send.ts';
import type { Job } from '../../../core/model/job.ts';
import { ACCOUNT } from '../../../core/queue/enqueue.ts';
import { selectJobs } from '../../../core/queue/queries/select.ts';
import type { KeyKind } from '../../../core/queue/records/keys.ts';
import { peekAt, within } from '../../../core/queue/records/ranges.ts';

/** `via` is that of the subject's outbox. Gives the number of jobs. */
export async function wipe(app: AppState, code: Features, subject: string, via: string): Promise<number> {
  const { client, storage } = app;
  const isOwn = (made: Pick<Job, 'subject' | 'baggage'>): boolean =>
    made.subject === subject || made.baggage?.[ACCOUNT] === subject;
  /** The code of a feature is loaded only if there is work for it, since the device may be offline. */
  const hasAny = async (kind: KeyKind): Promise<boolean> =>
    (await client.query((tx) => tx.read([peekAt(within('id', tx.keys.of(kind)), 1)])))[0].length > 0;

  const artifacts = (await hasAny('chunk')) && (await code.artifacts.load()).artifactStoreOf(storage);
  // Bytes that nothing refers to yet may be another user's new dataset, so only those that lose a reference go.
  const referenced = artifacts && (await artifacts.referenced());

  if (storage.schedules || (await hasAny('schedule'))) {
    const schedules = new (await code.schedules.load()).ScheduleStore(storage);
    for (const { id, request } of await schedules.list())
      if (isOwn(request)) await schedules.change(id, () => undefined);
  }

  // Newest first, or the rest of a group would be sent once the jobs ahead of it had gone.
  for (let before: string | undefined, isDone = false; !isDone; isDone = before === undefined) {
    const batch: Job[] = await client.query((tx) => selectJobs(tx, { states: JOB_STATES, limit: BATCH, before }));
    const grouped = batch.filter((job) => job.group && isOwn(job));
    if (grouped.length > 0) await client.transact((tx) => forget(tx, grouped));
    before = batch[BATCH - 1]?.order;
  }

  const control = controlOf(app, code);
  let wiped = 0;
  // Oldest first and with no upper bound, so it also meets the jobs that are made meanwhile.
  for (let after: string | undefined = ''; after !== undefined; ) {
    const selection = { states: JOB_STATES, limit: BATCH, oldestFirst: true, after };
    const batch: Job[] = await client.query((tx) => selectJobs(tx, selection));
    const own = batch.filter(isOwn);
    if (own.length > 0) await client.transact((tx) => forget(tx, own));
    wiped += await deleteJobs(control, own, { accepts: isOwn, reaches: () => true, counts: () => true });
    after = batch.at(-1)?.order;
  }
  await client.transact((tx) => forgetUntold(tx, via));

  // An entry does not say who was signed in when it was made, and a miss costs only time.
  if (await hasAny('cache')) await (await code.cache.load()).clearCache(client.database, undefined);
  if (referenced) await artifacts.collect(0, referenced);
  return wiped;
}

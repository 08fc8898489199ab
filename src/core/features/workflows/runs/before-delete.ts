import { amend, isFinal, type Job } from '../../../model/job.ts';
import type { Deletable } from '../../../queue/feature-points.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { inboxRead } from './inbox.ts';
import { purgePages } from './pages.ts';

const INBOX_BATCH = 100;
const SHORTEST_EXTENSION = 1000;
const LONGEST_EXTENSION = 86_400_000;

/**
 * Of the jobs that are past their `keep`, gives those that can be deleted now. Children of an unfinished run are
 * retained, and a journal and an inbox are deleted first, a batch at a time.
 */
export function* beforeDelete(tx: Transaction, jobs: readonly Job[]): Subplan<Deletable> {
  const tops = jobs.flatMap(({ parentCall }) => parentCall?.top ?? []);
  const [records] = tops.length > 0 ? yield* tx.read([{ ...tx.jobsRead(tops), peek: true }]) : [[]];
  const live = new Set(tx.peek(records).flatMap(({ id, state }) => (isFinal(state) ? [] : id)));

  const removable: Job[] = [];
  let more = false;
  for (const job of jobs) {
    if (job.parentCall && live.has(job.parentCall.top)) {
      // The extension doubles each time, so a long run's children are checked only a few times.
      const extension = Math.min(Math.max(tx.now - (job.finishedAt as number), SHORTEST_EXTENSION), LONGEST_EXTENSION);
      tx.save(amend(job, { retainUntil: tx.now + extension }));
      continue;
    }
    const [messages] = job.hasInbox ? yield* tx.read([inboxRead(tx.keys, job, INBOX_BATCH)]) : [[]];
    for (const { id } of messages) tx.removeRecord(id);
    const run = job.run && purgePages(tx, job, job.run, job.run.next);
    if (messages.length < INBOX_BATCH && run?.purged === run?.next) {
      removable.push(job);
    } else {
      // With part of its journal gone, the run could only be retried from the start.
      tx.save(amend(job, { run: run && { ...run, begin: 'afresh' } }));
      more = true;
    }
  }
  return { jobs: removable, more };
}

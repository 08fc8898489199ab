import { amend, isFinal, type Job } from '../../../model/job.ts';
import type { Deletable } from '../../../queue/feature-points.ts';
import { READ_BYTES } from '../../../queue/records/ranges.ts';
import { together } from '../../../queue/records/together.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import { forgetSignalIds, readInbox } from './inbox.ts';
import { purgePages } from './pages.ts';

const INBOX_BATCH = 100;
const SHORTEST_EXTENSION = 1000;
const LONGEST_EXTENSION = 86_400_000;

/**
 * Of the jobs that are past their `keep`, gives those that can be deleted now. Children that an unfinished run may
 * still ask for are retained, and a journal and an inbox are deleted first, a batch at a time.
 */
export function* beforeDelete(tx: Transaction, jobs: readonly Job[], byHand = false): Subplan<Deletable> {
  const ancestors = yield* ancestorsOf(tx, byHand ? [] : jobs);
  const removable: Job[] = [];
  const unused: Job[] = [];
  let more = false;
  for (const job of jobs) {
    if (job.parentCall && isPartOfLiveRun(job, ancestors)) {
      // The extension doubles each time, so a long run's children are checked only a few times.
      const extension = Math.min(Math.max(tx.now - (job.finishedAt as number), SHORTEST_EXTENSION), LONGEST_EXTENSION);
      tx.save(amend(job, { retainUntil: tx.now + extension }));
    } else {
      unused.push(job);
    }
  }
  const bytes = Math.ceil(READ_BYTES / unused.filter(({ hasInbox }) => hasInbox).length);
  const inboxes = yield* together(unused.map((job) => readInbox(tx, job, INBOX_BATCH, bytes)));
  const hasMoreIds = yield* together(unused.map((job) => forgetSignalIds(tx, job, INBOX_BATCH)));
  for (const [at, [messages, hasMoreMessages]] of inboxes.entries()) {
    const job = unused[at] as Job;
    for (const { id } of messages) tx.removeRecord(id);
    const run = job.run && purgePages(tx, job, job.run, job.run.next);
    if (!hasMoreMessages && !hasMoreIds[at] && run?.purged === run?.next) {
      removable.push(job);
    } else {
      // With part of its journal gone, the run could only be retried from the start.
      tx.save(amend(job, { run: run && { ...run, begin: 'afresh' } }));
      more = true;
    }
  }
  return { jobs: removable, more };
}

/** By id, the workflows that wait for these jobs, directly or not. */
function* ancestorsOf(tx: Transaction, jobs: readonly Job[]): Subplan<Map<string, Job>> {
  const ids = new Set(jobs.flatMap(({ parentCall, parent }) => (parentCall ? (parent as string) : [])));
  if (ids.size === 0) return new Map();
  const [records] = yield* tx.read([{ ...tx.jobsRead([...ids]), peek: true }]);
  const parents = tx.peek(records);
  return new Map([...parents.map((job) => [job.id, job] as const), ...(yield* ancestorsOf(tx, parents))]);
}

/** False if any workflow above the job has started a new journal since it made its call, as by `continueAsNew`. */
function isPartOfLiveRun({ state, parent, parentCall }: Job, ancestors: ReadonlyMap<string, Job>): boolean {
  if (!parentCall) return !isFinal(state);
  const caller = ancestors.get(parent as string);
  const isSameJournal = caller?.order === parentCall.order && caller.run?.first === parentCall.first;
  return isSameJournal && isPartOfLiveRun(caller, ancestors);
}

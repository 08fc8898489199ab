import { amend, isFinal, type Job } from '../../../model/job.ts';
import type { Ledger, Step } from '../../../queue/records/transaction.ts';
import { inboxRead } from './inbox.ts';
import { purgePages } from './pages.ts';

const INBOX_BATCH = 100;
const SHORTEST_REPRIEVE = 1000;
const LONGEST_REPRIEVE = 86_400_000;

/**
 * Of jobs that are past their `keep`, gives those that can go now. Parts of a live run are spared for a while,
 * and a journal and an inbox go first, a batch at a time. `more` says that some need another batch.
 */
export function* clearForRemoval(ledger: Ledger, jobs: readonly Job[]): Step<{ removable: Job[]; more: boolean }> {
  const tops = jobs.flatMap(({ owner }) => owner?.top ?? []);
  const [records] = tops.length > 0 ? yield* ledger.read([{ ...ledger.jobsRead(tops), peek: true }]) : [[]];
  const live = new Set(ledger.peek(records).flatMap(({ id, state }) => (isFinal(state) ? [] : id)));

  const removable: Job[] = [];
  let more = false;
  for (const job of jobs) {
    if (job.owner && live.has(job.owner.top)) {
      // The wait doubles, so a long run's children are looked at only a few times.
      const reprieve = Math.min(Math.max(ledger.now - (job.finishedAt as number), SHORTEST_REPRIEVE), LONGEST_REPRIEVE);
      ledger.save(amend(job, { sparedUntil: ledger.now + reprieve }));
      continue;
    }
    const [letters] = job.mail ? yield* ledger.read([inboxRead(ledger.keys, job, INBOX_BATCH)]) : [[]];
    for (const { id } of letters) ledger.removeNote(id);
    const run = job.run && purgePages(ledger, job, job.run, job.run.next);
    if (letters.length < INBOX_BATCH && run?.purged === run?.next) {
      removable.push(job);
    } else {
      // With part of its journal gone, it could only be retried from the start.
      ledger.save(amend(job, { run: run && { ...run, begin: 'afresh' } }));
      more = true;
    }
  }
  return { removable, more };
}

import type { Outcome } from '../../worker/executor.ts';
import { amend, type Job, type Run } from '../job.ts';
import { requeue } from '../job-rules.ts';

/** Begins the run, or whatever a retry or a fresh start has asked for. */
export function claimedRun(run: Run | undefined, now: number): Run {
  if (!run) return { purged: 0, first: 0, next: 0, startedAt: now, epoch: 0, since: now };
  if (!run.begin) return run;
  const retried = {
    ...run,
    begin: undefined,
    epoch: run.epoch + 1,
    since: now,
    cancel: run.cancel && ('asked' as const),
  };
  // A number is skipped, so that no two journals have the same first page.
  return run.begin === 'retry' ? retried : { ...retried, first: run.next + 1, next: run.next + 1, startedAt: now };
}

/** A run whose code diverged has failed at nothing, so it carries on as it was. */
export function retriedRun(run: Run, afresh: boolean): Run {
  const begin = afresh || run.begin === 'afresh' ? 'afresh' : run.verdict === 'diverged' ? undefined : 'retry';
  return { ...run, begin, verdict: undefined, calling: '' };
}

/** It waits only if nothing has arrived since its last look. */
export function suspend(job: Job, { wakeAt, deaf }: Extract<Outcome, { kind: 'suspended' }>, now: number): Job {
  const queued = amend(requeue(job, now, now), { deaths: undefined });
  const awake = (job.hasInbox && !deaf) || job.run?.cancel === 'asked' || (wakeAt ?? Infinity) <= now;
  return awake ? queued : amend(queued, { state: 'waiting', runAt: wakeAt });
}

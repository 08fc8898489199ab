import { InterruptedError } from '../base/errors.ts';
import { DAY } from '../base/options/duration.ts';
import { forwardedUntil } from './fields/forwarding.ts';
import { amend, type FinalState, isFinal, type Job, type Value } from './job.ts';

const DEFAULT_KEEP: Record<FinalState, number> = { succeeded: 7 * DAY, failed: 30 * DAY, cancelled: 30 * DAY };
const DEATHS_BEFORE_QUARANTINE = 2;

/** Changes whenever the job does, even if it is deleted and made again under the same id. */
export function versionOf(job: Job): string {
  return `${job.order}.${job.revision}`;
}

/** Gives the job's `order` from a version or a lease token, which is the version at the time of the claim. */
export function orderIn(version: string): string {
  return version.split('.', 1)[0] as string;
}

export function nextAttempt(job: Job): number {
  return (job.attempts.at(-1)?.[0] ?? 0) + 1;
}

/** A job whose workers keep dying may be the cause, so it runs apart from other jobs. */
export function isQuarantined(job: Job): boolean {
  return (job.deaths ?? 0) >= DEATHS_BEFORE_QUARANTINE;
}

/** The job still holds a slot, or a place in its group, that it no longer needs. */
export function hasSlotsToRelease(job: Job): boolean {
  if (job.lease) return false;
  return job.slots ? job.slotsUsed === true || job.state !== 'queued' : job.inGroup === true && isFinal(job.state);
}

/** The job's end has not yet reached its parent, its children, its follow-up, its group or the jobs that wait for its slot. A worker does that. */
export function isUnsettled(job: Job): boolean {
  return (
    hasSlotsToRelease(job) ||
    mustStopGroup(job) ||
    (!job.lease && isFinal(job.state) && (job.mustNotifyParent ?? job.run?.calling ?? followUpOf(job)) !== undefined)
  );
}

/** The job has failed, and the rest of its group has yet to be cancelled. */
export function mustStopGroup({ inGroup }: Job): boolean {
  return inGroup === 'cancel' || inGroup === 'return';
}

/** The follow-up that the job's end calls for, until that has been started. */
export function followUpOf({ state, values }: Job): Value | undefined {
  return state === 'failed' ? values.onFailure : state === 'succeeded' ? values.onSuccess : undefined;
}

/** When a job that has yet to start expires, or else Infinity. One that a server may have is for the server to judge. */
export function deadlineOf(job: Job, expires = job.overrides?.expires): number {
  if (!expires || (job.state !== 'queued' && job.state !== 'scheduled')) return Infinity;
  const hasStarted = job.attempts.length > 0 || job.interruptions || job.run || job.sending?.sentAt;
  return hasStarted ? Infinity : (job.queuedAt ?? job.createdAt) + expires;
}

export function expiresAt(job: Job): number {
  const state = job.state as FinalState;
  const keep = job.overrides?.keep?.[state] ?? job.taskKeep?.[state] ?? DEFAULT_KEEP[state];
  return Math.max((job.finishedAt as number) + keep, job.retainUntil ?? 0, forwardedUntil(job));
}

/** Makes the job queued, or scheduled if `runAt` is still to come. */
export function requeue(job: Job, runAt: number, now: number): Job {
  const later = runAt > now;
  return amend(job, {
    state: later ? 'scheduled' : 'queued',
    runAt: later ? runAt : undefined,
    delayedAt: later ? now : undefined,
    queuedAt: runAt,
    startedAt: undefined,
    blockedOn: undefined,
    lease: undefined,
    turn: undefined,
  });
}

export function attemptOver(id: string): InterruptedError {
  return new InterruptedError(id, 'this attempt is over');
}

// How the end of a job reaches the workflow that called it, and the calls that it made itself.

import type { ParentCall } from '../../../model/fields/workflow.ts';
import { amend, isFinal, type Job, sizeOf, type Value } from '../../../model/job.ts';
import { isUnsettled } from '../../../model/job-rules.ts';
import { cancelCalls } from '../../../queue/cancel-children.ts';
import { countWithin, lockIfFree } from '../../../queue/records/ranges.ts';
import { together } from '../../../queue/records/together.ts';
import type { Subplan, Transaction } from '../../../queue/records/transaction.ts';
import type { Ended } from '../journal/entries.ts';
import { relaunch } from './children.ts';
import { addToInbox } from './inbox.ts';

const LOCKED_PAUSE = 10;

const hasEnded = (job: Job): boolean => isFinal(job.state) && !job.lease;

/** The workflows' part of `FeaturePoints.afterEnd`. */
export function* afterEnd(tx: Transaction, unsettled: readonly Job[]): Subplan<number> {
  for (const job of unsettled) if (!tx.hasChanged(job.id)) tx.save(job);
  const ended = tx.changedJobs().filter((job) => (job.mustNotifyParent ?? job.run) && hasEnded(job));
  if (ended.length === 0) return Infinity;
  yield* together(ended.filter(({ run }) => run?.calling !== undefined).map((job) => cancelCalls(tx, job)));
  for (const { id, parentCall, state } of ended) {
    if (parentCall?.again && state !== 'succeeded')
      yield* relaunch(tx, amend(tx.job(id) as Job, { parentCall: { ...parentCall, again: undefined } }));
  }
  const children = tx.changedJobs().filter((job) => job.mustNotifyParent && hasEnded(job));
  if (yield* notifyParents(tx, children)) return tx.now + LOCKED_PAUSE;
  // More may be waiting behind those that were unsettled.
  return unsettled.length > 0 || tx.changedJobs().some((job) => job.run && isUnsettled(job)) ? tx.now : Infinity;
}

/**
 * A parent locks its children, so a child must not wait for its parent's lock. A child that cannot get that lock stays
 * unsettled, for the next transaction, as do those whose results are more than one read takes. Gives true if any does.
 */
function* notifyParents(tx: Transaction, children: readonly Job[]): Subplan<boolean> {
  if (children.length === 0) return false;
  const ids = [...new Set(children.map((child) => child.parent as string))];
  const tries = ids.map((id) => lockIfFree(tx.keys.job(id)));
  const held = new Set(tx.jobs((yield* tx.read(tries)).flat()).map(({ id }) => id));
  const unheld = ids.filter((id) => !held.has(id));
  const [busy] = unheld.length > 0 ? yield* tx.read([{ ...tx.jobsRead(unheld), peek: true }]) : [[]];
  const locked = new Set(tx.peek(busy).map(({ id }) => id));

  const free = children.filter((child) => !locked.has(child.parent as string));
  const bytesToRead = (child: Job): number => (Array.isArray(outcomeOf(child)) ? sizeOf(outcomeOf(child)) : 0);
  const notifying = free.slice(0, countWithin(free, bytesToRead));
  const bytesOf = yield* tx.values(notifying.map(outcomeOf));
  for (const child of notifying) {
    const owner = child.parentCall as ParentCall;
    const parent = held.has(child.parent as string) ? tx.job(child.parent as string) : undefined;
    // A parent that failed or was cancelled is told too, since it may be retried and must then know what got done.
    if (parent?.order === owner.order && parent.state !== 'succeeded') {
      addToInbox(tx, parent.id, messageFor(child, owner, bytesOf(outcomeOf(child))), owner);
      if (child.wasInterrupted && owner.first === parent.run?.first)
        tx.save(amend(tx.job(parent.id) as Job, { wasInterrupted: true }));
    }
    tx.save(amend(tx.job(child.id) as Job, { mustNotifyParent: undefined }));
  }
  return notifying.length < children.length;
}

function outcomeOf({ state, values, attempts }: Job): Value | undefined {
  return state === 'failed' ? values[`error${attempts.at(-1)?.[0] as number}`] : values.result;
}

function messageFor(child: Job, { key, item }: ParentCall, bytes: Uint8Array | undefined): Ended {
  const { state, finishedAt, run, wasInterrupted } = child;
  const ended = { type: 'ended', key, item, time: finishedAt as number } as const;
  if (state === 'succeeded') return { ...ended, value: bytes };
  // A parent never restarts a child that was interrupted, so the parent can resume even if that child acted.
  const acted = (run?.verdict === 'acted' && !wasInterrupted) || undefined;
  return state === 'failed' ? { ...ended, error: bytes, acted } : { ...ended, cancelled: true, acted };
}

// How the end of a job reaches the workflow that called it, and the calls that it made itself.
import type { RangeRead } from '../../../contracts/queue-store.ts';
import { amend, isFinal, type Job, type Owner, type Run, type Value } from '../../../model/job.ts';
import { isUnsettled } from '../../../model/job-rules.ts';
import { inLane } from '../../../queue/records/ranges.ts';
import type { Ledger, Step } from '../../../queue/records/transaction.ts';
import type { Ended } from '../journal/entries.ts';
import { cancelChildren, relaunch } from './children.ts';
import { post } from './inbox.ts';

const CANCEL_BATCH = 500;
const LOCKED_PAUSE = 10;

const hasEnded = (job: Job): boolean => isFinal(job.state) && !job.lease;

/** Gives the time to look again, if it leaves any job unsettled. */
export function* settleRuns(ledger: Ledger): Step<number> {
  const ended = ledger.changedJobs().filter((job) => (job.owes ?? job.run) && hasEnded(job));
  if (ended.length === 0) return Infinity;
  for (const job of ended) if (job.run?.calling !== undefined) yield* cancelCalls(ledger, job);
  for (const { id, owner, state } of ended) {
    if (owner?.again && state !== 'succeeded')
      yield* relaunch(ledger, amend(ledger.job(id) as Job, { owner: { ...owner, again: undefined } }));
  }
  const locked = yield* tellParents(
    ledger,
    ledger.changedJobs().filter((job) => job.owes && hasEnded(job)),
  );
  if (locked) return ledger.now + LOCKED_PAUSE;
  return ledger.changedJobs().some((job) => job.run && isUnsettled(job)) ? ledger.now : Infinity;
}

function* cancelCalls(ledger: Ledger, { id, order, run, cutShort }: Job): Step {
  const lane = inLane('id', ledger.keys.of('owed', order));
  const from = `${lane.from}${run?.calling}!`;
  const [pointers] = yield* ledger.read([{ kind: 'range', ...lane, from, limit: CANCEL_BATCH, peek: true }]);
  const cut = yield* cancelChildren(ledger, ledger.notes<string>(pointers));
  const calling = pointers[CANCEL_BATCH - 1]?.id.slice(lane.from.length);
  ledger.save(amend(ledger.job(id) as Job, { run: { ...(run as Run), calling }, cutShort: cut ?? cutShort }));
}

/**
 * A parent locks its children, so a child must not wait for its parent's lock. One that cannot get it
 * stays unsettled, for the next exchange. Gives true if any does.
 */
function* tellParents(ledger: Ledger, children: readonly Job[]): Step<boolean> {
  if (children.length === 0) return false;
  const ids = [...new Set(children.map((child) => child.parent as string))];
  const tries = ids.map((id): RangeRead => {
    const from = ledger.keys.job(id);
    return { kind: 'range', index: 'id', from, to: `${from}!`, limit: 1 };
  });
  const held = new Set(ledger.jobs((yield* ledger.read(tries)).flat()).map(({ id }) => id));
  const unheld = ids.filter((id) => !held.has(id));
  const [busy] = unheld.length > 0 ? yield* ledger.read([{ ...ledger.jobsRead(unheld), peek: true }]) : [[]];
  const locked = new Set(ledger.peek(busy).map(({ id }) => id));

  const telling = children.filter((child) => !locked.has(child.parent as string));
  const bytesOf = yield* ledger.values(telling.map(outcomeOf));
  for (const child of telling) {
    const owner = child.owner as Owner;
    const parent = held.has(child.parent as string) ? ledger.job(child.parent as string) : undefined;
    // One that failed or was cancelled may be retried, and must then know what got done.
    if (parent?.order === owner.order && parent.state !== 'succeeded') {
      post(ledger, parent.id, letterOf(child, owner, bytesOf(outcomeOf(child))), owner);
      if (child.cutShort && owner.first === parent.run?.first)
        ledger.save(amend(ledger.job(parent.id) as Job, { cutShort: true }));
    }
    ledger.save(amend(ledger.job(child.id) as Job, { owes: undefined }));
  }
  return locked.size > 0;
}

function outcomeOf({ state, values, attempts }: Job): Value | undefined {
  return state === 'failed' ? values[`error${attempts.at(-1)?.[0] as number}`] : values.result;
}

function letterOf(
  { state, finishedAt, run, cutShort }: Job,
  { key, item }: Owner,
  bytes: Uint8Array | undefined,
): Ended {
  const ended = { type: 'ended', key, item, time: finishedAt as number } as const;
  if (state === 'succeeded') return { ...ended, value: bytes };
  // One that is cut short is never started afresh by its parent, which can therefore resume.
  const acted = (run?.verdict === 'acted' && !cutShort) || undefined;
  return state === 'failed' ? { ...ended, error: bytes, acted } : { ...ended, cancelled: true, acted };
}

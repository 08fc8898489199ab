// The rules of a forwarded job in its outbox.

import type { Sending } from '../../model/fields/forwarding.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import { type AttemptRef, runningUnder } from '../../queue/attempt-requests.ts';
import { cancelJob } from '../../queue/cancel.ts';
import { segment } from '../../queue/records/keys.ts';
import { firstOf, inLane, within } from '../../queue/records/ranges.ts';
import { type Acknowledgement, acknowledgementOf, untoldRead } from '../../queue/records/tombstones.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const ADOPTED_AT_ONCE = 500;

/** Changes what is known of the sending of these jobs. Gives the ids of those whose attempts are not over. */
export function* amendSending(
  tx: Transaction,
  attempts: readonly AttemptRef[],
  change: (sending: Sending) => Partial<Sending>,
): Subplan<string[]> {
  yield* tx.load(attempts.map(({ id }) => id));
  return attempts.flatMap((attempt) => {
    const job = runningUnder(tx, attempt);
    return job?.sending
      ? tx.save(amend(job, { sending: { ...job.sending, ...change(job.sending) } }), 'progress').id
      : [];
  });
}

/** What a server has yet to be told of. `deleted` has the ids of the records that deleted jobs left. */
interface Untold {
  readonly acknowledgements: readonly Acknowledgement[];
  readonly ended: readonly Job[];
  readonly deleted: readonly string[];
}

export function* readUntold(tx: Transaction, via: string, limit: number): Subplan<Untold> {
  const [pointers, records] = yield* tx.read([
    firstOf(inLane('id', tx.keys.of('outbox', via)), limit),
    untoldRead(tx.keys, via, limit),
  ]);
  const jobs = pointers.length > 0 ? yield* tx.load(tx.parse<string>(pointers)) : [];
  const ended = jobs.filter(({ state }) => isFinal(state));
  const deleted = records.slice(0, limit - ended.length);
  const acknowledgements = [
    ...ended.map(acknowledgementOf),
    ...tx.parse<{ job: Acknowledgement }>(deleted).map(({ job }) => job),
  ];
  return { acknowledgements, ended, deleted: deleted.map(({ id }) => id) };
}

export function* markTold(tx: Transaction, { ended, deleted }: Untold): Subplan {
  yield* tx.load(ended.map(({ id }) => id));
  for (const { id, order, sending } of ended) {
    const job = tx.job(id);
    if (job?.order === order && job.sending && job.sending.round === sending?.round)
      tx.save(amend(job, { sending: { ...job.sending, sentAt: undefined } }));
  }
  for (const id of deleted) tx.removeRecord(id);
}

/** Ends these jobs here and tells no server, so those that one has go on there. */
export function* forget(tx: Transaction, jobs: readonly Job[]): Subplan {
  for (const job of yield* tx.load(jobs.map(({ id }) => id))) {
    const unsent = amend(job, { sending: job.sending && { ...job.sending, sentAt: undefined } });
    if (!cancelJob(tx, unsent, true) && job.sending?.sentAt) tx.save(unsent);
  }
}

export function* forgetUntold(tx: Transaction, via: string): Subplan {
  const [records] = yield* tx.read([untoldRead(tx.keys, via, 1e6)]);
  for (const { id } of records) tx.removeRecord(id);
}

/** Applies `remark` to the queued jobs of these tasks that have one of these `vias`. Gives true if there may be more. */
export function* adopt(
  tx: Transaction,
  vias: readonly (string | undefined)[],
  tasks: readonly string[],
  remark: (job: Job) => Partial<Job> | undefined,
): Subplan<boolean> {
  const lanes = vias.flatMap((via) => tasks.map((task) => within('work', tx.keys.ready(via, `${segment(task)}/`))));
  const jobs = tx.jobs((yield* tx.read(lanes.map((lane) => firstOf(lane, ADOPTED_AT_ONCE)))).flat());
  for (const job of jobs) {
    const marks = job.overrides?.ranOn ? undefined : remark(job);
    if (marks) tx.save(amend(job, marks), 'queued');
  }
  return tx.changedJobs().length > 0;
}

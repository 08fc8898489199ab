// How jobs give up their places at gates, and how the jobs parked there are let go.
import type { RangeRead } from '../../contracts/queue-store.ts';
import { amend, isFinal, type Job } from '../../model/job.ts';
import { holdsInVain } from '../../model/job-rules.ts';
import { inLane } from '../records/ranges.ts';
import type { Step } from '../records/transaction.ts';
import { type Gate, type Gates, roomIn, startsSince, withSlot } from './semaphores.ts';

const WAKE_BATCH = 500;
/** A slot that is not used by then goes to another job, since its own may be in a queue that nobody serves. */
const LOAN_TIME = 1000;

/** Frees what the transaction's jobs hold and have no more use for. */
export function* settle(gates: Gates, jobs = gates.ledger.changedJobs().filter(holdsInVain)): Step {
  const leaves = (job: Job): boolean => job.inGroup === true && isFinal(job.state);
  const groups = new Set(jobs.filter(leaves).map((job) => job.group as string));
  const others = new Set(jobs.flatMap((job) => job.slots ?? []));
  yield* gates.load([...groups, ...others]);
  for (const job of jobs) {
    for (const id of [...(job.slots ?? []), ...(leaves(job) ? [job.group as string] : [])]) {
      gates.get(id).holders = gates.get(id).holders.filter((holder) => holder !== job.id);
    }
    gates.ledger.save(
      amend(job, { slots: undefined, slotsUsed: undefined, inGroup: leaves(job) ? undefined : job.inGroup }),
    );
  }
  yield* passTurns(gates, [...groups]);
  yield* wake(gates, [...others]);
}

/** Gives each of these groups that has no holder to its oldest member. */
export function* passTurns(gates: Gates, ids: readonly string[]): Step {
  const { ledger } = gates;
  const free = ids.map((id) => gates.get(id)).filter((gate) => gate.holders.length === 0);
  if (free.length === 0) return;
  // The pointers of those that left in this transaction are still there.
  const left = ledger.changedJobs().filter((job) => job.group && !job.inGroup);
  const reads = free.map(({ id }): RangeRead => {
    const limit = left.filter((job) => job.group === id).length + 1;
    return { kind: 'range', ...inLane('id', id), limit, peek: true };
  });
  for (const [index, pointers] of (yield* ledger.read(reads)).entries()) {
    const members = ledger.notes<string>(pointers).filter((id) => !left.some((job) => job.id === id));
    (free[index] as Gate).holders = members.slice(0, 1);
  }
  const holders = free.flatMap((gate) => gate.holders);
  if (holders.length === 0) return;
  // Only parked jobs are locked. Another may be in the hands of a worker that is waiting for the gates.
  const [records] = yield* ledger.read([{ ...ledger.jobsRead(holders), peek: true }]);
  const waits = (job: Job): boolean => job.parked !== undefined && job.parked === job.group;
  const parked = ledger
    .peek(records)
    .filter(waits)
    .map((job) => job.id);
  for (const job of parked.length > 0 ? yield* ledger.load(parked) : []) {
    if (waits(job)) ledger.save(amend(job, { parked: undefined }), 'queued');
  }
}

/** Lets go as many parked jobs as these gates, which are not groups, have room for. */
export function* wake(gates: Gates, ids: readonly string[]): Step {
  if (ids.length === 0) return;
  const { ledger } = gates;
  const { now } = ledger;
  const limits = ids.map((id) => {
    const gate = gates.get(id);
    return Math.max(0, Math.min(callInLoans(gate, now) + roomIn(gate, now), WAKE_BATCH));
  });
  const answers = yield* ledger.read(
    ids.map(
      (id, at): RangeRead => ({ kind: 'range', ...inLane('work', id), limit: (limits[at] as number) + 1, peek: true }),
    ),
  );
  const firsts = answers.map((records, at) => ledger.peek(records.slice(0, limits[at])).map((job) => job.id));
  if (firsts.flat().length > 0) yield* ledger.load(firsts.flat());

  for (const [at, id] of ids.entries()) {
    const gate = gates.get(id);
    const jobs = (firsts[at] ?? []).flatMap((first) => ledger.job(first) ?? []).filter((job) => job.parked === id);
    for (const job of jobs) {
      const lends = !gate.per && roomIn(gate, now) > 0;
      if (lends) gate.lent?.push(job.id);
      ledger.save(amend(lends ? withSlot(job, gate) : job, { parked: undefined }), 'queued');
    }
    const more = (answers[at]?.length ?? 0) > (limits[at] as number);
    gate.dueAt = nextLook(gate, jobs.length, more, now);
  }
}

/** Gives how many more jobs to let go than there are slots. It grows while loans lapse, to get past a backlog. */
function callInLoans(gate: Gate, now: number): number {
  const lent = gate.lent?.filter((id) => gate.holders.includes(id)) ?? [];
  const lapsed = lent.length > 0 && (gate.dueAt ?? Infinity) <= now;
  gate.lent = lapsed ? [] : lent;
  if (lent.length === 0 || lapsed) gate.dueAt = undefined;
  if (!lapsed) return 0;
  gate.holders = gate.holders.filter((id) => !lent.includes(id));
  gate.lapses = (gate.lapses ?? 0) + 1;
  return 8 ** gate.lapses;
}

function nextLook(gate: Gate, woken: number, more: boolean, now: number): number | undefined {
  const room = roomIn(gate, now) - (gate.per ? woken : 0);
  if (more && room > 0) return now;
  if (!gate.per) return gate.lent?.length ? (gate.dueAt ?? now + LOAN_TIME) : undefined;
  // A rate gate frees itself with time. With nobody waiting, this last look only deletes it.
  const starts = startsSince(gate, now);
  const [time] = (more ? starts[0] : starts.at(-1)) ?? [more ? now : undefined];
  return time === undefined ? undefined : time + gate.per;
}

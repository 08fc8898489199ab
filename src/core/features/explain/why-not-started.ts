import type { Job } from '../../model/job.ts';
import { isQuarantined } from '../../model/job-rules.ts';
import type { StoredWorker } from '../../queue/describe-workers.ts';
import type { TaskRules } from '../../queue/lease.ts';
import { inputForKeys, keyAt } from '../../queue/limits/limit-keys.ts';
import { limitsOf } from '../../queue/limits/limiter.ts';
import { endOfPause, type Pause } from '../../queue/limits/pause.ts';
import { membersRead, roomIn, type Semaphore } from '../../queue/limits/semaphores.ts';
import { PAUSED_TASK } from '../../queue/queues.ts';
import { readyKey } from '../../queue/records/job-record.ts';
import { segment } from '../../queue/records/keys.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { knows, takes } from './live-workers.ts';
import type { Viewer } from './viewer.ts';
import { count, moment, otherJob, span } from './words.ts';

type Cause = string | undefined;

/** Several causes may hold at once. Those that need a person go before those that pass by themselves. */
export function* whyNotStarted(
  tx: Transaction,
  job: Job,
  workers: readonly StoredWorker[],
  viewer: Viewer,
): Subplan<string> {
  const ahead = yield* aheadInGroup(tx, job);
  if (ahead?.inGroup === 'hold')
    return `Its group is held by ${otherJob(ahead, viewer)}, which has failed: retry or delete that job.`;
  if (job.runAt && job.runAt > tx.now) return due(job, job.runAt, tx.now);

  const takers = workers.filter((worker) => takes(worker, job));
  const rules = takers.map(({ tasks = [], rules }) => rules?.[tasks.indexOf(job.task)]).find(Boolean) ?? {};
  return (
    (yield* paused(tx, job)) ??
    offline(job, rules, viewer) ??
    (takers.length === 0 ? noWorker(job, workers) : undefined) ??
    (ahead && `It is behind ${otherJob(ahead, viewer)}, which comes first in its group.`) ??
    (yield* fullLimit(tx, job, rules)) ??
    (yield* itsTurn(tx, job, rules, takers))
  );
}

/** Why an outbox cannot reach its server, if it cannot. */
export function whyUnsent(job: Job, viewer: Viewer): Cause {
  if (viewer.isOffline) return 'The device is offline, and the job waits in its outbox until it is back.';
  const { state, error } = viewer.outboxFor(job) ?? {};
  if (state === 'unauthorized') return 'The server does not accept the token, so the job waits for a new sign-in.';
  return error && `It waits in its outbox for the server: ${error.message}`;
}

function* aheadInGroup(tx: Transaction, { id, group }: Job): Subplan<Job | undefined> {
  if (!group) return undefined;
  const [pointers, records] = yield* tx.read([membersRead(group, 1), { kind: 'ids', ids: [group], peek: true }]);
  // A group's semaphore is written by the first claim, so until then only its members tell who is first.
  const first = tx.parse<Semaphore>(records)[0]?.holders[0] ?? tx.parse<string>(pointers)[0];
  return first === undefined || first === id ? undefined : (yield* tx.load([first]))[0];
}

function due({ failures, debounce }: Job, time: number, now: number): string {
  if (failures) return `An attempt has failed, and the next is due at ${moment(time, now)}.`;
  return `It is due at ${moment(time, now)}${debounce ? ', unless another call with its debounce key comes first' : ''}.`;
}

function* paused(tx: Transaction, { queue, task }: Job): Subplan<Cause> {
  if (yield* tx.loadRecord(tx.keys.of('paused', segment(queue)))) return `Its queue "${queue}" is paused.`;
  return pausedByHandler(yield* tx.loadRecord<Pause>(tx.keys.of('paused', PAUSED_TASK + segment(task))), task, tx.now);
}

function pausedByHandler(pause: Pause | undefined, task: string, now: number): Cause {
  const until = endOfPause(pause, now);
  return until ? `A RetryLater has paused "${task}" until ${moment(until, now)}.` : undefined;
}

function offline(job: Job, { online }: TaskRules, viewer: Viewer): Cause {
  if (job.sending) return whyUnsent(job, viewer);
  return online && viewer.isOffline ? `The device is offline, and "${job.task}" runs only online.` : undefined;
}

function noWorker(job: Job, workers: readonly StoredWorker[]): string {
  const { task, queue, via, sending, subject } = job;
  if (sending) {
    const whose = subject === undefined ? '' : ` while "${subject}" is signed in`;
    return `No open app sends it: it goes when one with forward() for its server is open${whose}.`;
  }
  if (via) return 'No live worker runs its version of registered code.';
  if (workers.some((worker) => knows(worker, job)))
    return `Its queue "${queue}" is not taken by any live worker that knows the task "${task}".`;
  return workers.some(({ via }) => !via)
    ? `No live worker knows the task "${task}".`
    : `No live worker knows the task "${task}", since none is running: start one with app.work() or "tidework worker".`;
}

function* fullLimit(tx: Transaction, job: Job, rules: TaskRules): Subplan<Cause> {
  if (job.blockedOn?.startsWith(tx.keys.of('gate', 'cache/')))
    return 'Another job is computing the same result, which this one will then take from the cache.';
  const bytesOf = yield* tx.values([inputForKeys(job, [rules.concurrency?.by, rules.rateLimit?.by])]);
  for (const { id, options } of limitsOf({ ...rules, name: job.task }, tx.keys, (path) => keyAt(job, path, bytesOf))) {
    const semaphore = yield* tx.loadRecord<Semaphore>(id);
    if (!semaphore || semaphore.holders.includes(job.id)) continue;
    if (job.blockedOn !== id && roomIn({ ...semaphore, ...options }, tx.now) > 0) continue;
    const { limit, per, by, name = job.task } = options;
    const allowed = per ? `${count(limit, 'start')} in ${span(per)}` : `${limit} at a time`;
    const each = by ? ` for each ${by.replace(/^\$/, '')}` : '';
    const full = `The ${per ? 'rate' : 'concurrency'} limit of "${name}" is full: it allows ${allowed}${each}.`;
    return pausedByHandler(semaphore.pause, job.task, tx.now) ?? full;
  }
  return undefined;
}

function* itsTurn(tx: Transaction, job: Job, { batch }: TaskRules, takers: readonly StoredWorker[]): Subplan<string> {
  const { task, lease, queuedAt = job.createdAt } = job;
  if (lease) return 'Its last attempt was cancelled, and has yet to stop.';
  if (takers.every(({ tasks }) => !tasks))
    return `It is ready, but the live workers are of an older release, and do not say whether they know "${task}".`;
  if (takers.every(({ running, slots = Infinity }) => running >= slots))
    return `Every worker that knows "${task}" is busy, so it waits for a free slot.`;
  if (isQuarantined(job)) return 'Workers have died while running it, so it waits until one can run it alone.';
  if (batch && queuedAt + batch.wait > tx.now)
    return `It waits for a batch of ${batch.size} to fill, for at most ${span(batch.wait)}.`;
  const [lane = ''] = readyKey(job, tx.keys).split('|');
  const [first] = tx.peek((yield* tx.read([peekAt(inLane('work', lane), 1)]))[0]);
  return first && first.id !== job.id
    ? `It is ready, and other jobs of "${task}" are ahead of it.`
    : 'It is ready, and a worker that knows its task is about to take it.';
}

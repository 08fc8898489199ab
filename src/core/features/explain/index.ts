// `job.explain()`. It only reads, and takes no locks.

import type { RunStep } from '../../contracts/job.ts';
import { isFinal, type Job } from '../../model/job.ts';
import { nextAttempt } from '../../model/job-rules.ts';
import type { QueueClient } from '../../queue/client.ts';
import type { StoredWorker } from '../../queue/describe-workers.ts';
import { inLane, peekAt } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { workersFor } from './live-workers.ts';
import type { Viewer } from './viewer.ts';
import { whyNotStarted, whyUnsent } from './why-not-started.ts';
import { count, moment, otherJob } from './words.ts';

/** How many of a run's unfinished calls are looked at for one that is held up. */
const CALLS_READ = 20;

export async function explain(client: QueueClient, id: string, viewer: Viewer): Promise<string> {
  const workers = await workersFor(client, await client.query((tx) => tx.loadOne(id)));
  const found = await client.query(function* (tx) {
    const job = yield* tx.loadOne(id);
    if (isFinal(job.state)) return ended(job);
    if (job.state === 'running') return running(job, workers, viewer);
    const isAsleep = job.state === 'waiting' && (job.runAt ?? Infinity) > tx.now;
    return isAsleep
      ? { job, now: tx.now, calls: yield* openCalls(tx, job) }
      : yield* whyNotStarted(tx, job, workers, viewer);
  });
  if (typeof found === 'string') return found;

  const sentence = waiting(found.job, await viewer.stepsOf(found.job), found.now);
  const heldUp = found.calls.find((call) => call.state !== 'running' && !isFinal(call.state) && viewer.idOf(call));
  // The call may have ended and been deleted meanwhile.
  const cause = heldUp && (await explain(client, heldUp.id, viewer).catch(() => undefined));
  return cause ? `${sentence} As for ${otherJob(heldUp, viewer)}: ${cause}` : sentence;
}

function* openCalls(tx: Transaction, run: Job): Subplan<Job[]> {
  const [pointers] = yield* tx.read([peekAt(inLane('id', tx.keys.of('owed', run.order)), CALLS_READ)]);
  return yield* tx.load(tx.parse<string>(pointers));
}

function ended({ state, attempts, inGroup }: Job): string {
  if (state === 'succeeded') return 'It has succeeded.';
  if (state === 'cancelled') return 'It was cancelled, and runs only if it is retried.';
  const tries = attempts.length > 0 ? ` after ${count(attempts.at(-1)?.[0] ?? 1, 'attempt')}` : '';
  const next =
    inGroup === 'hold' ? 'holds its group until it is retried or deleted' : 'runs again only if it is retried';
  return `It has failed${tries}, and ${next}.`;
}

function running(job: Job, workers: readonly StoredWorker[], viewer: Viewer): string {
  if (!workers.some(({ id }) => id === job.lease?.worker))
    return 'The worker that was running it is gone, and no other worker has taken it over yet.';
  if (!job.sending) return `It is running, in attempt ${nextAttempt(job)}.`;
  const cause = whyUnsent(job, viewer);
  if (cause) return cause;
  const { sent = 0, total } = job.sending.upload ?? {};
  if (total && sent < total) return `It is being uploaded: ${Math.floor((100 * sent) / total)}% is sent.`;
  return 'It is on its way to the server, or has yet to end there.';
}

/** An agent's job has no steps. */
function waiting({ runAt }: Job, steps: readonly RunStep[], now: number): string {
  const open = new Set(steps.filter(({ endedAt }) => endedAt === undefined).map(awaited));
  const shown = open.size > 3 ? [...[...open].slice(0, 2), `${open.size - 2} other steps`] : [...open];
  const things = new Intl.ListFormat('en').format(shown) || 'an outside service';
  return `It waits for ${things}${runAt ? `, and wakes at ${moment(runAt, now)}` : ''}.`;
}

function awaited({ kind, name, items }: RunStep): string {
  if (kind === 'sleep') return 'a sleep to end';
  if (kind === 'waitFor') return `the signal "${name}"`;
  if (kind === 'step') return `its step "${name}"`;
  return items ? `${count(items.total - items.succeeded - items.failed, 'job')} of "${name}"` : `its call of "${name}"`;
}

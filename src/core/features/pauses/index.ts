// `RetryLater` with `pause`. A claim reads pauses by itself, so only the worker that sets one needs this.

import { type AttemptRef, loadRunning, type PauseRequest } from '../../queue/attempt-requests.ts';
import { inputForKeys, keyAt } from '../../queue/limits/limit-keys.ts';
import { limitsOf } from '../../queue/limits/limiter.ts';
import { endOfPause, type Pause } from '../../queue/limits/pause.ts';
import { Semaphores } from '../../queue/limits/semaphores.ts';
import { PAUSED_TASK } from '../../queue/queues.ts';
import { segment } from '../../queue/records/keys.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

export function* pause(tx: Transaction, attempt: AttemptRef, { delay, rateLimit }: PauseRequest): Subplan {
  const job = yield* loadRunning(tx, attempt);
  // A shorter pause does not end a longer one.
  const after = (earlier: Pause | undefined): Pause => ({
    from: tx.now,
    until: Math.max(tx.now + delay, endOfPause(earlier, tx.now) ?? 0),
  });
  const bytesOf = yield* tx.values([inputForKeys(job, [rateLimit?.by])]);
  const [limit] = limitsOf({ name: job.task, rateLimit }, tx.keys, (path) => keyAt(job, path, bytesOf));
  if (limit) {
    const semaphores = new Semaphores(tx);
    yield* semaphores.load([limit.id]);
    const semaphore = semaphores.get(limit.id);
    const pause = after(semaphore.pause);
    Object.assign(semaphore, { pause, dueAt: pause.until, limit: limit.options.limit, per: limit.options.per });
    semaphores.save();
  } else {
    const id = tx.keys.of('paused', PAUSED_TASK + segment(job.task));
    const pause = after(yield* tx.loadRecord<Pause>(id));
    tx.saveRecord(id, pause, { work: tx.keys.timed('lapses', pause.until, id) });
    // Workers give back the jobs that they have prefetched. Those under a rate limit never are.
    tx.announce('pause');
  }
}

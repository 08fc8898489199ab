// An entry is two records, its expiry and its result, so that clearing and expiring entries reads no results.

import { pack, unpack } from '../../base/codec/message-pack.ts';
import { FOREVER } from '../../base/options/duration.ts';
import { CLOCK_SLACK } from '../../base/time/clock.ts';
import { succeed } from '../../model/attempt-rules.ts';
import { amend, type Job, withValue } from '../../model/job.ts';
import { requeue } from '../../model/job-rules.ts';
import type { AttemptRef, AttemptRequest } from '../../queue/attempt-requests.ts';
import { loadRunning } from '../../queue/attempt-requests.ts';
import { releaseSlots } from '../../queue/limits/release.ts';
import { Semaphores, useSlot } from '../../queue/limits/semaphores.ts';
import type { Database } from '../../queue/records/database.ts';
import { type Expiring, removeRecords } from '../../queue/records/expiry.ts';
import { type Keys, segment } from '../../queue/records/keys.ts';
import { peekAt, within } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';

const CLEAR_BATCH = 500;

/** Answered with true if the attempt is over: the job has its result from the cache, or waits for a duplicate. */
export interface CacheRead extends AttemptRequest<boolean> {
  readonly kind: 'cache read';
  readonly key: string;
  readonly serialize: boolean;
  readonly ttl: number | undefined;
}

export interface CacheWrite extends AttemptRequest<void> {
  readonly kind: 'cache write';
  readonly key: string;
  readonly result: Uint8Array | undefined;
  readonly ttl: number | undefined;
}

export function answerCache(
  database: Database,
  attempt: AttemptRef,
  request: CacheRead | CacheWrite,
): Promise<unknown> {
  return database.transact(function* (tx): Subplan<unknown> {
    const job = yield* loadRunning(tx, attempt);
    return request.kind === 'cache read' ? yield* readCache(tx, job, request) : yield* writeCache(tx, job, request);
  });
}

function idsOf(keys: Keys, job: Job, key: string): [entry: string, result: string, semaphore: string] {
  const path = `${segment(job.task)}/${key}${job.subject ? `/${segment(job.subject)}` : ''}`;
  return [keys.of('cache', path), keys.of('cached', path), keys.of('gate', `cache/${path}`)];
}

/** Ends the attempt if the result is cached, or a duplicate job is computing it. Otherwise this job computes it. */
function* readCache(tx: Transaction, job: Job, { key, serialize, ttl = Infinity }: CacheRead): Subplan<boolean> {
  // A run looks once, as it begins. It keeps the key for its end, when its input and its code may be others.
  if (job.values.cacheKey) return false;
  const [entryId, resultId, semaphoreId] = idsOf(tx.keys, job, key);
  const semaphores = new Semaphores(tx);
  function* hit(): Subplan<boolean> {
    if (job.overrides?.cache === 'refresh') return false;
    const [[entry], [result]] = yield* tx.read([
      { kind: 'ids', ids: [entryId], peek: true },
      { kind: 'ids', ids: [resultId], peek: true },
    ]);
    const left = entry ? (JSON.parse(entry.head) as Expiring).until - tx.now : 0;
    // An entry with more than its ttl left was written by a clock that ran ahead, or under a longer ttl.
    if (!result || left <= 0 || left > ttl + CLOCK_SLACK) return false;
    tx.save(amend(succeed(job, result.body, tx.now), { cached: true, startedAt: undefined }), 'succeeded');
    return true;
  }

  let over = yield* hit();
  if (!over && serialize) {
    // Those that the job may release are locked at once, since only a first load may wait.
    yield* semaphores.load([semaphoreId, ...(job.slots ?? []), ...(job.inGroup ? [job.group as string] : [])]);
    // The job that held the semaphore may have finished while this one waited for the lock.
    over = yield* hit();
    const semaphore = semaphores.get(semaphoreId);
    if (!over && semaphore.holders.length > 0 && !semaphore.holders.includes(job.id)) {
      tx.save(amend(requeue(job, tx.now, tx.now), { blockedOn: semaphoreId }), 'queued');
      over = true;
    } else if (!over) {
      tx.save(amend(useSlot(job, Object.assign(semaphore, { limit: 1 })), { slotsUsed: true }));
    }
  }
  if (!over && job.run) tx.save(withValue(job, 'cacheKey', pack(key)));
  yield* releaseSlots(semaphores);
  semaphores.save();
  return over;
}

function* writeCache(tx: Transaction, job: Job, { result, ttl, ...request }: CacheWrite): Subplan {
  const { cacheKey } = job.values;
  const key = job.run ? cacheKey && unpack<string>(cacheKey as Uint8Array) : request.key;
  // The run began before its workflow was cached.
  if (!key) return;
  const [entryId, resultId, semaphoreId] = idsOf(tx.keys, job, key);
  const semaphores = new Semaphores(tx);
  if (job.slots?.includes(semaphoreId)) {
    yield* semaphores.load([semaphoreId]);
    // When this job ends, all the duplicates that wait for it are unblocked at once.
    semaphores.get(semaphoreId).limit = FOREVER;
    semaphores.save();
  }
  const [records] = yield* tx.read([{ kind: 'ids', ids: [entryId, resultId] }]);
  tx.parse(records);
  const entry: Expiring = { until: tx.now + (ttl ?? FOREVER), with: resultId };
  tx.saveRecord(entryId, entry, { work: ttl ? tx.keys.timed('lapses', entry.until, entryId) : undefined });
  tx.saveRecord(resultId, 0, { body: result });
}

/** Gives the number of entries removed. */
export async function clearCache(database: Database, task: string | undefined): Promise<number> {
  const range = within('id', database.keys.of('cache', task && `${segment(task)}/`));
  let cleared = 0;
  for (let count = CLEAR_BATCH; count === CLEAR_BATCH; cleared += count) {
    count = await database.transact(function* (tx) {
      const [found] = yield* tx.read([peekAt(range, CLEAR_BATCH)]);
      return removeRecords(tx, found);
    });
  }
  return cleared;
}

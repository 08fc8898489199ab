// An entry is two records, so that lists and sweeps do not read results: a note, and the result's bytes.

import { FOREVER } from '../../base/options/duration.ts';
import { succeed } from '../../model/attempt-rules.ts';
import { amend, type Job } from '../../model/job.ts';
import { lineUp } from '../../model/job-rules.ts';
import { settle } from '../../queue/limits/release.ts';
import { Gates, useSlot } from '../../queue/limits/semaphores.ts';
import type { Database } from '../../queue/records/database.ts';
import { type Lapsing, removeNotes } from '../../queue/records/expiry.ts';
import { type Keys, segment } from '../../queue/records/keys.ts';
import { within } from '../../queue/records/ranges.ts';
import type { Ledger, Step } from '../../queue/records/transaction.ts';
import type { Question } from '../../worker/executor.ts';

const CLEAR_BATCH = 500;

type Asking<Kind> = Extract<Question, { kind: Kind }>;

function idsOf(keys: Keys, job: Job, key: string): [entry: string, result: string, gate: string] {
  const path = `${segment(job.task)}/${key}${job.subject ? `/${segment(job.subject)}` : ''}`;
  return [keys.of('cache', path), keys.of('cached', path), keys.of('gate', `cache/${path}`)];
}

/** Ends the attempt if the result is known, or if a twin is computing it. Otherwise this job is the one to. */
export function* recall(ledger: Ledger, job: Job, { key, serialize }: Asking<'recall'>): Step<boolean> {
  const [entryId, resultId, gateId] = idsOf(ledger.keys, job, key);
  const gates = new Gates(ledger);
  function* hit(): Step<boolean> {
    const [[entry], [result]] = yield* ledger.read([
      { kind: 'ids', ids: [entryId], peek: true },
      { kind: 'ids', ids: [resultId], peek: true },
    ]);
    if (!entry || !result || (JSON.parse(entry.head) as Lapsing).until <= ledger.now) return false;
    ledger.save(amend(succeed(job, result.body, ledger.now), { cached: true, startedAt: undefined }), 'succeeded');
    return true;
  }

  let over = yield* hit();
  if (!over && serialize) {
    yield* gates.load([gateId]);
    // The twin that had the gate may have finished while this one waited for the lock.
    over = yield* hit();
    const gate = gates.get(gateId);
    if (!over && gate.holders.length > 0 && !gate.holders.includes(job.id)) {
      ledger.save(amend(lineUp(job, ledger.now, ledger.now), { parked: gateId }), 'queued');
      over = true;
    } else if (!over) {
      ledger.save(amend(useSlot(job, Object.assign(gate, { limit: 1 })), { slotsUsed: true }));
    }
  }
  yield* settle(gates);
  gates.save();
  return over;
}

export function* remember(ledger: Ledger, job: Job, { key, result, ttl }: Asking<'remember'>): Step {
  const [entryId, resultId, gateId] = idsOf(ledger.keys, job, key);
  const gates = new Gates(ledger);
  if (job.slots?.includes(gateId)) {
    yield* gates.load([gateId]);
    // When this job ends, all its twins can go at once.
    gates.get(gateId).limit = FOREVER;
    gates.save();
  }
  const [records] = yield* ledger.read([{ kind: 'ids', ids: [entryId, resultId] }]);
  ledger.notes(records);
  const entry: Lapsing = { until: ledger.now + (ttl ?? FOREVER), with: resultId };
  ledger.saveNote(entryId, entry, { work: ttl ? ledger.keys.timed('lapses', entry.until, entryId) : undefined });
  ledger.saveNote(resultId, 0, { body: result });
}

/** Gives the number of entries removed. */
export async function clearCache(database: Database, task: string | undefined): Promise<number> {
  const range = within('id', database.keys.of('cache', task && `${segment(task)}/`));
  let cleared = 0;
  for (let count = CLEAR_BATCH; count === CLEAR_BATCH; cleared += count) {
    count = await database.transact(function* (ledger) {
      const [found] = yield* ledger.read([{ kind: 'range', ...range, limit: CLEAR_BATCH, peek: true }]);
      return removeNotes(ledger, found);
    });
  }
  return cleared;
}

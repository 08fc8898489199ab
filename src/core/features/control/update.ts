import type { StandardSchemaV1 } from '@standard-schema/spec';
import { decode } from '../../base/codec/codec.ts';
import { validate } from '../../base/options/schema.ts';
import { sleep } from '../../base/time/clock.ts';
import { monotonicNow } from '../../base/time/real-time.ts';
import { amend, type Job, MARK } from '../../model/job.ts';
import { requeue } from '../../model/job-rules.ts';
import type { Database } from '../../queue/records/database.ts';
import { isAmong, reservedSpans } from '../../queue/reservations.ts';
import type { Changes } from './calls.ts';

/** A live worker gives up a reservation far sooner. */
const LONGEST_RESERVATION = 1000;
const PAUSE = 20;

/** `schemaOf` gives the schema of a task's input, if it is known here. */
export async function updateJob(
  database: Database,
  id: string,
  changes: Changes,
  schemaOf: (job: Job) => StandardSchemaV1 | undefined,
): Promise<boolean> {
  const seen = await database.query((tx) => tx.loadOne(id));
  const schema = changes.input && schemaOf(seen);
  if (schema) await validate(schema, decode(changes.input), { action: `Cannot update job ${id}`, root: 'input' });
  for (const giveUpAt = monotonicNow() + LONGEST_RESERVATION; monotonicNow() < giveUpAt; await sleep(PAUSE)) {
    const updated = await database.transact(function* (tx) {
      const job = yield* tx.loadOne(id);
      if (job.order !== seen.order || !(waitsToStart(job) || canBeMended(job, changes))) return false;
      if (isAmong(yield* reservedSpans(tx), job, tx.keys)) return undefined;
      tx.save(withChanges(job, changes, !!schema, tx.now), 'updated');
      return true;
    });
    if (updated !== undefined) return updated;
  }
  return false;
}

/** A workflow that has begun is running, even while it is queued to go on. */
function waitsToStart({ state, run, sending }: Job): boolean {
  return (state === 'queued' || state === 'scheduled') && !run && sending?.sentAt === undefined;
}

/** A job that holds its group waits for a retry, which with the same input may well fail again. It has no time to change. */
function canBeMended({ inGroup, run }: Job, { at }: Changes): boolean {
  return inGroup === 'hold' && !run && at === undefined;
}

function withChanges(job: Job, { input, priority = job.priority, at }: Changes, isValid: boolean, now: number): Job {
  // Another input may count under another limit.
  const values = { ...job.values, input, validated: isValid ? MARK : undefined, limitKeys: undefined };
  const changed = amend(job, {
    priority,
    turn: priority === job.priority ? job.turn : undefined,
    ...(input && { values, blockedOn: undefined }),
  });
  // A job that was cancelled and retried keeps its lease until its handler has stopped.
  return at === undefined ? changed : amend(requeue(changed, at, now), { delayedAt: undefined, lease: job.lease });
}

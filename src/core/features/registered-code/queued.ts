import { encodeError } from '../../base/codec/encode-error.ts';
import { afterAttempt } from '../../model/attempt-rules.ts';
import { amend } from '../../model/job.ts';
import { pausedRead } from '../../queue/queues.ts';
import { segment } from '../../queue/records/keys.ts';
import { firstOf, inLane, within } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { CODE } from './versions.ts';

const FAIL_BATCH = 500;

/** The queued jobs of one task, queue and version of registered code, unless the queue is paused. */
interface QueuedOnVersion {
  readonly version: string;
  readonly task: string;
  readonly queue: string;
  readonly lane: string;
}

export function* queuedOnVersions(tx: Transaction): Subplan<QueuedOnVersion[]> {
  const [all, pausedRecords] = yield* tx.read([
    { kind: 'lanes', ...within('work', tx.keys.of('via', CODE)) },
    pausedRead(tx.keys),
  ]);
  const paused = tx.parse<string>(pausedRecords).map((queue) => `/${segment(queue)}`);
  const lanes = all.filter((lane) => !paused.some((ending) => lane.endsWith(ending)));
  const answers = lanes.length > 0 ? yield* tx.read(lanes.map((lane) => firstOf(inLane('work', lane), 1))) : [];
  return lanes.flatMap((lane, at) =>
    tx
      .peek(answers[at] ?? [])
      .map(({ via = '', task, queue }) => ({ version: via.slice(CODE.length), task, queue, lane })),
  );
}

export function* failQueued(tx: Transaction, lane: string, error: Error): Subplan {
  const [records] = yield* tx.read([firstOf(inLane('work', lane), FAIL_BATCH)]);
  const outcome = { kind: 'failed', error: encodeError(error), fatal: true, retryIn: undefined } as const;
  for (const job of tx.jobs(records))
    tx.save(afterAttempt(amend(job, { startedAt: tx.now }), outcome, tx.now), 'failed');
}

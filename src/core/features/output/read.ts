import { hasCode, JobNotFoundError, StoreError } from '../../base/errors.ts';
import { POLL_INTERVAL } from '../../base/time/poller.ts';
import type { OutputChunk } from '../../contracts/job.ts';
import { isFinal, type Job } from '../../model/job.ts';
import type { QueueClient } from '../../queue/client.ts';
import { countWithin } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { followOutput, type OutputCursor, type OutputPage, type OutputSource } from './follow.ts';
import { lengthOf, outputOf, segmentId, segmentsRead, toSegment } from './stored-output.ts';

const PAGE_BYTES = 256 * 1024;
/** Not every store stops at a size, so this bounds a read too. */
const PAGE_SEGMENTS = 100;

/** Takes no locks. `job` must have been read in this transaction. */
export function* readOutput(tx: Transaction, job: Job, cursor: OutputCursor): Subplan<OutputPage> {
  const { spans } = outputOf(job);
  const [stamp = '', end = 0] = spans.at(-1) ?? [];
  const index = Math.min(cursor.from, lengthOf(spans, cursor.stamp));
  const pageOf = (chunks: Uint8Array[]): OutputPage => {
    const more = index + chunks.length < end;
    return { index, chunks, stamp, more, ended: !more && isFinal(job.state) };
  };
  if (index === end) return pageOf([]);

  const read = {
    ...segmentsRead(tx.keys, job, index, PAGE_SEGMENTS, PAGE_BYTES),
    to: segmentId(tx.keys, job, end + 1),
  };
  const [jobRecords, found] = yield* tx.read([tx.jobsRead([job.id]), read]);
  const [latest] = tx.peek(jobRecords);
  if (!latest) throw new JobNotFoundError(job.id);
  // Another attempt has begun since the job was read, so these segments may be its own.
  if (lengthOf(outputOf(latest).spans, stamp) < end) return yield* readOutput(tx, latest, cursor);
  const fitting = countWithin(found, ({ body }) => body?.length ?? 0, PAGE_BYTES);
  const segments = found.slice(0, fitting).map(toSegment);
  if (!segments[0]) throw new StoreError('STORE_DAMAGED', `Part of the output of job ${job.id} is missing.`);
  return pageOf(segments.flatMap(({ chunks }) => chunks).slice(index - segments[0].start));
}

export function followStored(client: QueueClient, id: string, options: unknown): AsyncGenerator<OutputChunk, void> {
  const source: OutputSource = {
    pollInterval: client.database.store.pollInterval ?? POLL_INTERVAL,
    read: (cursor) =>
      client.query(function* (tx) {
        return yield* readOutput(tx, yield* tx.loadOne(id), cursor);
      }),
    listen(listener) {
      const subscription = client
        .stream(() => client.database.watch((change) => (!change || Object(change).id === id) && listener()))
        .subscribe({ complete: listener, error: listener });
      return () => subscription.unsubscribe();
    },
    mayPass: (error) => hasCode(error, 'STORE_UNAVAILABLE') || Object(error).code === undefined,
  };
  return followOutput(source, options);
}

import { amend, type Job, MARK } from '../../model/job.ts';
import type { Deletable } from '../../queue/feature-points.ts';
import { READ_BYTES } from '../../queue/records/ranges.ts';
import type { Subplan, Transaction } from '../../queue/records/transaction.ts';
import { isFull, segmentsRead } from './stored-output.ts';

const SEGMENTS_AT_ONCE = 10_000;

/** Deletes a batch of these jobs' chunks, and gives the jobs that have none left. */
export function* beforeDelete(tx: Transaction, jobs: readonly Job[]): Subplan<Deletable> {
  const emitters = jobs.filter(({ values }) => values.output);
  const share = (whole: number): number => Math.ceil(whole / emitters.length) + 1;
  const reads = emitters.map((job) => segmentsRead(tx.keys, job, 0, share(SEGMENTS_AT_ONCE), share(READ_BYTES)));
  const answers = yield* tx.read(reads);
  for (const { id } of answers.flat()) tx.removeRecord(id);
  const unfinished = new Set(emitters.filter((_, at) => isFull(reads[at] as never, answers[at] ?? [])));
  for (const { id } of unfinished) {
    // No reader may take what is left for the whole.
    const job = tx.job(id) as Job;
    tx.save(amend(job, { values: { ...job.values, output: MARK, outputKept: undefined } }));
  }
  return { jobs: jobs.filter((job) => !unfinished.has(job)), more: unfinished.size > 0 };
}

import type { AppState } from '../../core/app/app-state.ts';
import { JobWatcher } from '../../core/app/streams/job-watcher.ts';
import { WatchedJob } from '../../core/app/streams/watched-job.ts';
import type { JobSnapshot, ResultOptions } from '../../core/contracts/job.ts';
import type { Job } from '../../core/model/job.ts';
import { toSnapshot } from '../../core/queue/queries/snapshots.ts';
import type { Subplan, Transaction } from '../../core/queue/records/transaction.ts';

/** Waits for jobs to end. A job's own handle would keep its decoded input in the heap all the while. */
export class Endings {
  readonly #watcher: JobWatcher;

  constructor(app: AppState) {
    this.#watcher = new JobWatcher(app.client, withoutValues);
  }

  /** It never rejects: however the wait ends, the caller reads the job to learn its state. */
  async waitFor(id: string, options: ResultOptions): Promise<void> {
    await new WatchedJob(id, this.#watcher).result(options).catch(() => {});
  }
}

function* withoutValues(_: Transaction, jobs: readonly Job[]): Subplan<JobSnapshot[]> {
  return jobs.map((job) => toSnapshot(job, () => undefined));
}

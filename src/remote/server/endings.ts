import type { AppState } from '../../core/app/app-state.ts';
import type { Job } from '../../core/jobs/job.ts';
import { JobWatcher } from '../../core/jobs/job-watcher.ts';
import { toSnapshot } from '../../core/jobs/snapshots.ts';
import type { JobSnapshot, ResultOptions } from '../../core/jobs/types.ts';
import { WatchedJob } from '../../core/jobs/watched-job.ts';
import type { Ledger, Step } from '../../core/storage/ledger.ts';

/** Waits for jobs to end. A job's own handle would keep its decoded input in the heap all the while. */
export class Endings {
  readonly #watcher: JobWatcher;

  constructor(app: AppState) {
    this.#watcher = new JobWatcher(app, withoutValues);
  }

  /** It never rejects: however the wait ends, the caller reads the job to learn its state. */
  async waitFor(id: string, options: ResultOptions): Promise<void> {
    await new WatchedJob(id, this.#watcher).result(options).catch(() => {});
  }
}

function* withoutValues(_: Ledger, jobs: readonly Job[]): Step<JobSnapshot[]> {
  return jobs.map((job) => toSnapshot(job, () => undefined));
}

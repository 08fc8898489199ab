import { without } from '../base/maps.ts';
import { monotonicNow } from '../base/time/real-time.ts';
import { isStopping } from '../model/attempt-rules.ts';
import { versionOf } from '../model/job-rules.ts';
import type { Assignment } from '../queue/assignment.ts';
import type { Database } from '../queue/records/database.ts';
import type { AbortReason } from './attempts/host.ts';
import type { Executor } from './executors/executor.ts';

interface ActiveJob {
  readonly assignment: Assignment;
  /** When it was given to the executor, by the monotonic clock. */
  readonly since: number;
}

/** The jobs that a worker has claimed, and whose attempts have not ended. They are known by their tokens. */
export class ActiveJobs {
  readonly #executor: Executor;
  #jobs = new Map<string, ActiveJob>();
  #inBatches = 0;

  constructor(executor: Executor) {
    this.#executor = executor;
  }

  get size(): number {
    return this.#jobs.size;
  }

  /** A batch takes one. */
  get slots(): number {
    return this.#jobs.size - this.#inBatches;
  }

  tokens(): string[] {
    return [...this.#jobs.keys()];
  }

  get(token: string): ActiveJob | undefined {
    return this.#jobs.get(token);
  }

  run(assignments: readonly Assignment[]): void {
    const since = monotonicNow();
    for (const assignment of assignments) {
      this.#jobs.set(assignment.token, { assignment, since });
      for (const one of assignment.batch ?? []) this.#jobs.set(one.token, { assignment: one, since });
      this.#inBatches += assignment.batch?.length ?? 0;
    }
    this.#executor.run(assignments);
  }

  delete(token: string): void {
    if (this.get(token)?.assignment.inBatch) this.#inBatches--;
    this.#jobs = without(this.#jobs, token);
  }

  abortAll(reason: AbortReason): void {
    for (const token of this.tokens()) this.#executor.abort(token, reason);
  }

  /** Stops the handlers of the jobs that were cancelled or rescued. With `ids`, it checks only those. */
  async abortRevoked(database: Database, ids?: ReadonlySet<string>): Promise<void> {
    const all = Array.from(this.#jobs.values(), ({ assignment }) => assignment);
    // A batch goes on for the sake of its other jobs.
    const checked = all.filter(({ id, batch, inBatch }) => !(batch ?? inBatch) && (ids?.has(id) ?? true));
    if (checked.length === 0) return;
    const jobs = await database.query(function* (tx) {
      yield* tx.load(checked.map(({ id }) => id));
      return checked.map(({ id }) => tx.job(id));
    });
    for (const [index, { token }] of checked.entries()) {
      const job = jobs[index];
      if (job && (job.state === 'cancelled' || isStopping(job))) this.#executor.abort(token, 'cancelled');
      else if (!job || (job.lease?.token ?? versionOf(job)) !== token)
        this.#executor.abort(token, 'its worker lost the lease');
    }
  }
}

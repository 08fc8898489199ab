import { JobError } from '../../../base/errors.ts';

/** A run's code no longer does what its journal says that it did. Nothing was repeated. */
export class NondeterminismError extends JobError {
  /** @internal */
  static override tideworkName = 'NondeterminismError';

  constructor(jobId: string, recorded: string, now: string) {
    const advice = 'Restore the code, or guard the change with ctx.patched(), and then retry() the job.';
    super('NONDETERMINISM', jobId, `recorded ${recorded}, but its code now ${now}. ${advice}`);
  }
}

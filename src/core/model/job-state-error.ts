import { JobError } from '../base/errors.ts';

/** The job's state does not allow what was asked. */
export class JobStateError extends JobError {
  /** @internal */
  static override tideworkName = 'JobStateError';

  constructor(jobId: string, problem: string) {
    super('JOB_STATE', jobId, problem);
  }
}

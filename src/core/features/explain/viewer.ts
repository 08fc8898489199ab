import type { RunStep } from '../../contracts/job.ts';
import type { Job } from '../../model/job.ts';

/** What the asker knows and may be told, beyond what the store holds. */
export interface Viewer {
  readonly isOffline: boolean;
  /** The id by which the asker knows another job. Undefined if that job is not theirs to see. */
  idOf(job: Job): string | undefined;
  /** The status of the asker's own outbox, if that is the one that sends the job. */
  outboxFor(job: Job): { readonly state: string; readonly error?: Error | undefined } | undefined;
  stepsOf(job: Job): Promise<readonly RunStep[]>;
}

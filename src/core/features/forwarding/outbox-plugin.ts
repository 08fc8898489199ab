import type { Job } from '../../model/job.ts';

/** Where a plugin that sends jobs to a server names their tasks, so that a service worker can wait for them. */
export const OUTBOX: unique symbol = Symbol.for('tidework.outbox');

/** Where it gives its status, if the job is one that it sends. */
export const OUTBOX_STATUS: unique symbol = Symbol.for('tidework.outbox.status');

interface SendingStatus {
  readonly state: 'ready' | 'unavailable' | 'unauthorized';
  readonly error?: Error | undefined;
}

export interface OutboxPlugin {
  readonly [OUTBOX]: readonly string[];
  [OUTBOX_STATUS](job: Job): SendingStatus | undefined;
  flush(): Promise<void>;
}

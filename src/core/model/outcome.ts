import type { Value } from './job.ts';

export type Outcome =
  | { readonly kind: 'succeeded'; readonly result: Value | undefined }
  /** The job is retried after `retryIn`, or else fails. A `fatal` error is one that no retry could mend. */
  | {
      readonly kind: 'failed';
      readonly error: Uint8Array;
      readonly fatal: boolean;
      readonly retryIn: number | undefined;
    }
  /** `stale` says why the worker left the job for one with other code. */
  | { readonly kind: 'postponed'; readonly delay: number; readonly stale?: string }
  /** A workflow waits until its inbox gets a message, or until `wakeAt`, which was set at `setAt`. An agent waits for the time alone. */
  | {
      readonly kind: 'suspended';
      readonly wakeAt: number | undefined;
      readonly setAt?: number | undefined;
      readonly ignoresInbox?: true;
    }
  /** A workflow has cleaned up after a cancel. */
  | { readonly kind: 'cancelled' }
  /** `death` means that the worker or thread died, perhaps because of this job. */
  | { readonly kind: 'interrupted'; readonly reason: string; readonly death: boolean }
  /** The handler never started. With `batch`, it is no outcome of its own, and gives those of a batch's jobs. */
  | { readonly kind: 'returned'; readonly batch?: readonly Outcome[] };

import type { Value } from './job.ts';

export type Outcome =
  | { readonly kind: 'succeeded'; readonly result: Value | undefined }
  /** `fatal` errors end the job. Others do when there is no `retryIn`. */
  | {
      readonly kind: 'failed';
      readonly error: Uint8Array;
      readonly fatal: boolean;
      readonly retryIn: number | undefined;
    }
  | { readonly kind: 'postponed'; readonly delay: number }
  /** A workflow has nothing to do until its inbox has, or until `wakeAt`. An agent is `deaf` to its inbox. */
  | { readonly kind: 'suspended'; readonly wakeAt: number | undefined; readonly deaf?: true }
  /** A workflow has cleaned up after a cancel. */
  | { readonly kind: 'cancelled' }
  /** `death` means unexplained: the job itself may be the cause. */
  | { readonly kind: 'interrupted'; readonly reason: string; readonly death: boolean }
  /** The handler never started. */
  | { readonly kind: 'returned' };

import type { Baggage } from '../contracts/hooks.ts';
import type { FollowUps, Keep, Overrides } from './job.ts';

/** A call to `delay`, checked and encoded. */
export interface JobRequest {
  readonly id: string;
  /** The caller chose the id, so a job may already have it. */
  readonly named: boolean;
  readonly task: string;
  readonly queue: string;
  readonly priority: number;
  readonly at: number | undefined;
  readonly in: number | undefined;
  readonly tags: readonly string[] | undefined;
  readonly overrides: Overrides | undefined;
  readonly taskKeep: Keep | undefined;
  readonly unique?: string | undefined;
  readonly debounce?: { readonly key: string; readonly wait: number; readonly maxWait?: number } | undefined;
  readonly group?: string | undefined;
  readonly baggage?: Baggage | undefined;
  readonly subject?: string | undefined;
  readonly via?: string | undefined;
  readonly input: Uint8Array | undefined;
  /** The task's schema has accepted the input. */
  readonly validated?: true | undefined;
  /** The fields of the input by which the task's limits count. */
  readonly limitedBy?: readonly string[] | undefined;
  /** For a job that may fail before any worker has claimed it. */
  readonly onFailure?: FollowUps['onFailure'];
  readonly meta: Uint8Array | undefined;
}

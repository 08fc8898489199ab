import type { FollowUps, Keep } from './job.ts';

/** As `by`, it means the job's subject, and no field of its input. */
export const SUBJECT = '$subject';

export interface Concurrency {
  readonly limit: number;
  readonly by?: string;
  readonly name?: string;
  /** For a launch plan: the task whose limit it shares, and the stored value of `by` where the caller gives none. */
  readonly of?: string;
  readonly preset?: string | undefined;
}

export interface RateLimit extends Concurrency {
  readonly per: number;
}

/** The part of a task's definition that is plain data, which a worker needs even when handlers live on threads. */
export interface TaskSpec {
  readonly name: string;
  readonly interruptible: boolean;
  readonly online: boolean;
  readonly keep: Keep | undefined;
  readonly concurrency?: Concurrency | undefined;
  readonly rateLimit?: RateLimit | undefined;
  readonly fair?: { readonly by: string } | undefined;
  /** Its handler takes up to `size` jobs at once, at most `wait` after the first was ready. */
  readonly batch?: { readonly size: number; readonly wait: number } | undefined;
  readonly expires?: number | undefined;
  readonly followUps?: FollowUps | undefined;
  /** The job waits without a slot and cleans up after a cancel, as workflows and agents do. */
  readonly workflow?: true | undefined;
  /** The task declares its output, so a page loads the code for that as its worker starts. */
  readonly emits?: true | undefined;
  /** For an outbox: the job may yet run on the device, so it counts as sent only once its sender says so. */
  readonly mayFallBack?: boolean | undefined;
  /** A launch plan's schedule, which a worker declares when it starts. */
  readonly schedule?: object | undefined;
}

/** The options of the task that may count by a field. */
export function limitsOn({ concurrency, rateLimit, fair }: TaskSpec): Pick<Concurrency, 'by'>[] {
  return [concurrency, rateLimit, fair].filter((limit) => limit !== undefined);
}

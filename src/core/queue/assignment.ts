import type { Baggage } from '../contracts/hooks.ts';
import type { Run } from '../model/fields/workflow.ts';
import type { Job } from '../model/job.ts';

/** One attempt at one job. Values stay encoded until they reach the handler. */
export interface Assignment {
  /** The lease token. It names the attempt in every message about it. */
  readonly token: string;
  readonly id: string;
  readonly task: string;
  readonly attempt: number;
  /** The attempts that count against `retries` so far. */
  readonly failures: number;
  readonly input: Uint8Array | undefined;
  readonly meta: Uint8Array | undefined;
  readonly checkpoint: Uint8Array | undefined;
  readonly baggage?: Baggage | undefined;
  readonly subject?: string | undefined;
  readonly run?: Run | undefined;
  /** The whole job, if it is one to send to a server. */
  readonly forwarded?: Job | undefined;
  /** A workflow waits for it, so its result goes to that run's journal. */
  readonly isAwaited: boolean;
  /** The caller's overrides. */
  readonly retries: number | undefined;
  readonly timeout: number | undefined;
  readonly parallelism?: number | undefined;
  /** Must not share a thread with other jobs. */
  readonly isolated: boolean;
  /** The handler ran past this timeout and went down with its thread. What is left is to judge that failure. */
  readonly timedOutAfter?: number;
}

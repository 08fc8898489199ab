import type { Outcome } from '../../model/outcome.ts';
import type { AttemptRequest } from '../../queue/attempt-requests.ts';
import type { LogEntry } from '../../queue/records/job-log.ts';

/** What an attempt tells its worker. */
export interface Report {
  readonly token: string;
  readonly progress?: Uint8Array;
  readonly log?: LogEntry;
  /** For the app's logger. */
  readonly warning?: string;
  /** The handler started with this timeout. Zero says that it has ended. */
  readonly timeout?: number;
  readonly outcome?: Outcome;
}

/** Why an attempt must stop: its job was cancelled, or this text. */
export type AbortReason = 'cancelled' | 'its worker is stopping' | 'its worker lost the lease' | 'its store was away';

/** What an attempt can ask of its worker. */
export interface AttemptHost {
  report(report: Report): void;
  ask<Response>(token: string, request: AttemptRequest<Response>): Promise<Response>;
}

import { DAY } from '../../base/options/duration.ts';

/** How long both sides keep a forwarded job whose end has not been acknowledged. */
export const FORWARD_RETENTION = 90 * DAY;

/** The fields of a job that ordinary workers do not run. */
export interface ForwardingFields {
  /** Only the workers of this name may claim the job: an outbox's, or those of one version of registered code. */
  readonly via?: string | undefined;
  /** Set in the outbox that forwards the job to a server. */
  readonly sending?: Sending | undefined;
  /** Set on that server. */
  readonly received?: Received | undefined;
}

export interface Received {
  readonly round: number;
  /** The job is not deleted before this time, since its sender may ask for it again. */
  readonly heldUntil: number;
  /** It was sent before the job ahead of it in its group had ended. */
  readonly isAhead?: boolean | undefined;
  /** That job then failed, so this one was cancelled, for its sender to take back. */
  readonly wasReturned?: true | undefined;
}

export interface Sending {
  /** Counts retries by hand, and returns by the server, so that it can tell them from repeated requests. */
  readonly round: number;
  /** This round is a retry from the start. */
  readonly afresh?: boolean | undefined;
  /** From this time on the server may have the job. Cleared once its end has been acknowledged. */
  readonly sentAt?: number | undefined;
  readonly group?: string | undefined;
  readonly upload?: { readonly sent: number; readonly total: number } | undefined;
}

/** The time before which a forwarded job must not be deleted. */
export function forwardedUntil({ sending, received }: ForwardingFields): number {
  return Math.max(received?.heldUntil ?? 0, (sending?.sentAt ?? -Infinity) + FORWARD_RETENTION);
}

// What the server and its clients agree on.
import type { JobSnapshot } from '../core/contracts/job.ts';

/** Plain MessagePack of the same shape as the JSON, in which each binary field is a value in its stored form. */
export const MESSAGE_PACK = 'application/vnd.msgpack';

export const NAMESPACE_HEADER = 'tidework-namespace';
/** The subject that the sender claims to be. It keeps one account's jobs from going out under another's token. */
export const SUBJECT_HEADER = 'tidework-subject';

/** An event stream sends something at least this often, so that both ends and their proxies know it is alive. */
export const HEARTBEAT = 15_000;

/** The most jobs in one reading or one acknowledgement. */
export const BATCH = 1000;

/** No part of an upload but its last is smaller, unless the server takes no body so large. */
export const SMALLEST_PART = 16 * 1024;

type Encoded = Uint8Array | undefined;

/** A snapshot whose values are still encoded. */
export interface WireJob extends Omit<JobSnapshot, 'input' | 'progress' | 'result' | 'error'> {
  readonly input?: Encoded;
  readonly progress: Encoded;
  readonly result: Encoded;
  readonly error: Encoded;
  /** Differs whenever the job does. */
  readonly revision: string;
  /** The reader has the input already. */
  readonly sameInput?: true | undefined;
  /** The job has emitted, so its output is worth asking for. */
  readonly hasOutput?: true | undefined;
  /** For a forwarded job, the round of sending that the server has taken. */
  readonly round?: number | undefined;
  /** It was cancelled without having run, since the job ahead of it failed. Its outbox takes it back. */
  readonly wasReturned?: true | undefined;
}

export interface WireError {
  readonly code: string;
  readonly message: string;
  readonly issues?: readonly { readonly path: string; readonly message: string }[] | undefined;
}

/** The answer to many forwarded jobs. One that is in none of the lists has been taken, and may not have ended yet. */
export interface Receipts {
  readonly ended: WireJob[];
  readonly refused: { readonly id: string; readonly status: number; readonly error: WireError }[];
  /** The ids of the jobs that were not taken, and are to be sent again. */
  readonly later: string[];
}

/** The answer to a reading of many jobs. One that is in none of the lists has not changed. */
export interface Reading {
  readonly jobs: WireJob[];
  readonly missing: string[];
  /** The ids of jobs that have changed, but did not fit in this answer. */
  readonly more: string[];
}

export interface CallerInfo {
  readonly subject: string | undefined;
  readonly admin: boolean;
  readonly namespace: string;
  /** The largest request that the server takes. */
  readonly bodyBytes: number;
  /** The largest upload that it takes. Undefined in the first release, which takes none. */
  readonly uploadBytes: number | undefined;
  /** Whether a worker runs registered code. Only an admin is told. */
  readonly runsRegistered: boolean | undefined;
}

/** An id as part of a path. URLs drop `.` and `..`, however they are escaped, so any run of dots gets two more. */
export function toSegment(id: string): string {
  return /^\.+$/.test(id) ? `${id}..` : encodeURIComponent(id);
}

/** For a segment that has been unescaped. */
export function fromSegment(segment: string): string {
  return /^\.{3,}$/.test(segment) ? segment.slice(2) : segment;
}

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

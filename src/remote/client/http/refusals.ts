import { unpack } from '../../../core/base/codec/message-pack.ts';
import {
  JobNotFoundError,
  LimitError,
  SerializationError,
  UsageError,
  ValidationError,
} from '../../../core/base/errors.ts';
import { retryAfterIn } from '../../../core/base/retry-after.ts';
import { tryOrUndefined } from '../../../core/base/try-or-undefined.ts';
import { ScheduleNotFoundError } from '../../../core/features/schedules/errors.ts';
import { JobStateError } from '../../../core/model/job-state-error.ts';
import { RemoteError } from '../../errors.ts';
import { MESSAGE_PACK, type WireError } from '../../protocol.ts';

/** An error that a local app also throws keeps its class, so that one `catch` serves both. */
const CLASSES = new Map<string, [name: string, type: { prototype: Error }]>([
  ['USAGE', ['UsageError', UsageError]],
  ['VALIDATION', ['ValidationError', ValidationError]],
  ['SERIALIZATION', ['SerializationError', SerializationError]],
  ['LIMIT', ['LimitError', LimitError]],
  ['JOB_NOT_FOUND', ['JobNotFoundError', JobNotFoundError]],
  ['JOB_STATE', ['JobStateError', JobStateError]],
  ['SCHEDULE_NOT_FOUND', ['ScheduleNotFoundError', ScheduleNotFoundError]],
]);

/** The codes for an answer from a proxy, or from anything else in front of the handler. */
const CODES: Record<number, string> = { 401: 'UNAUTHORIZED', 413: 'TOO_LARGE', 429: 'RATE_LIMITED' };

/** Gives the data of a Tidework server's answer, or throws its refusal. */
export function dataOf(response: Response, bytes: Uint8Array, url: string): unknown {
  const { ok, status, headers } = response;
  const data = headers.get('content-type')?.startsWith(MESSAGE_PACK) ? tryOrUndefined(() => unpack(bytes)) : undefined;
  if (ok && data) return data;
  const advice = status < 500 ? 'Check the URL, and any proxy on the way.' : 'It may be down behind its proxy.';
  const foreignError = {
    code: CODES[status] ?? 'BAD_ANSWER',
    message: `${url} answered ${status}, but not as Tidework does. ${advice}`,
  };
  throw errorOf(status, Object(data).error ?? foreignError, retryAfterIn(headers));
}

export function errorOf(status: number, { code, message, issues }: WireError, retryAfter?: number): RemoteError {
  const error = new RemoteError(status, code, message, { retryAfter });
  const [name, type] = CLASSES.get(code) ?? [];
  return type ? Object.setPrototypeOf(Object.assign(error, { name }, issues && { issues }), type.prototype) : error;
}

/** Whether the same call may well go through later, with nothing changed. */
export function isTransient(error: unknown): boolean {
  if (!(error instanceof RemoteError)) return false;
  const { status = 0 } = error;
  // A captive portal answers with a page or a redirect.
  return status < 400 || status === 408 || status === 429 || status >= 500;
}

import { decode } from '../../../core/base/codec/codec.ts';
import { pack } from '../../../core/base/codec/message-pack.ts';
import { toJson } from '../../../core/base/codec/to-json.ts';
import { hasCode, messageOf, type ValidationError } from '../../../core/base/errors.ts';
import { isA } from '../../../core/base/kinds.ts';
import { conceal } from '../../../core/base/secrets.ts';
import type { Logger } from '../../../core/contracts/logger.ts';
import { RemoteError } from '../../errors.ts';
import { MESSAGE_PACK, type WireError } from '../../protocol.ts';
import type { Access } from '../access/access.ts';

/** An answer is never cached, sniffed, or loaded by another site's page as an image or a script. */
export const SAFE_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
};

const STATUSES = new Map([
  ['USAGE', 400],
  ['SERIALIZATION', 400],
  ['JOB_NOT_FOUND', 404],
  ['SCHEDULE_NOT_FOUND', 404],
  ['BYTES_MISSING', 404],
  ['JOB_STATE', 409],
  ['LIMIT', 413],
  ['VALIDATION', 422],
]);

function readable(value: object): unknown {
  if (!isA(value, 'Uint8Array')) return undefined;
  try {
    return toJson(decode(value)) ?? null;
  } catch (error) {
    return { unreadable: messageOf(error) };
  }
}

/** Each Uint8Array in `data` is an encoded value, which MessagePack carries as it is. */
export function reply(request: Request, data: unknown, status = 200, headers: Record<string, string> = {}): Response {
  const packed = request.headers.get('accept')?.includes(MESSAGE_PACK);
  const body = packed ? pack(data) : new TextEncoder().encode(`${JSON.stringify(toJson(data, readable))}\n`);
  const type = { 'content-type': packed ? MESSAGE_PACK : 'application/json', 'content-length': String(body.length) };
  return new Response(body as BodyInit, { status, headers: { ...SAFE_HEADERS, ...type, ...headers } });
}

/** What went wrong in the server itself is logged, and only an admin is told of it. */
export function refusal(request: Request, thrown: unknown, access: Access | undefined, logger: Logger): Response {
  const error =
    isCallersFault(thrown) || thrown instanceof RemoteError
      ? (thrown as Error)
      : asServersFault(thrown, access, logger);
  const { status, ...body } = toRefusal(error, access);
  const { retryAfter } = error as RemoteError;
  return reply(request, body, status, {
    ...(retryAfter && { 'retry-after': String(Math.ceil(retryAfter / 1000)) }),
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
  });
}

function statusOf(thrown: unknown): number {
  return (thrown instanceof RemoteError ? thrown.status : STATUSES.get(Object(thrown).code)) ?? 500;
}

export function isCallersFault(thrown: unknown): boolean {
  return statusOf(thrown) < 500;
}

export function toRefusal(thrown: Error, access: Access | undefined): { status: number; error: WireError } {
  const status = statusOf(thrown);
  const clip = (text: string): string => (access?.shownIn(text) ?? text).slice(0, 2000);
  const found = status === 422 ? (thrown as ValidationError).issues : undefined;
  const issues = found?.slice(0, 100).map((one) => ({ path: clip(one.path), message: clip(one.message) }));
  return { status, error: { code: Object(thrown).code, message: clip(messageOf(thrown)), issues } };
}

function asServersFault(thrown: unknown, access: Access | undefined, logger: Logger): RemoteError {
  const { code } = Object(thrown);
  if (!hasCode(thrown, 'APP_CLOSED')) logger.error('A request failed.', thrown);
  const detail = access?.admin ? ` ${conceal(messageOf(thrown))}` : '';
  return /^(STORE_|APP_CLOSED)/.test(String(code))
    ? new RemoteError(503, 'UNAVAILABLE', `The server cannot use its store. Try again later.${detail}`)
    : new RemoteError(500, 'INTERNAL', `The server failed. Its log says why.${detail}`);
}

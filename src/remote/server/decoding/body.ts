import { messageOf, TideworkError } from '../../../core/base/errors.ts';
import { isA } from '../../../core/base/kinds.ts';
import type { Reference } from '../../../core/features/artifacts/grants.ts';
import { MESSAGE_PACK } from '../../protocol.ts';
import { malformed, tooLarge } from '../http/refusals.ts';
import type { ServerLimits } from '../limits/rate-limiter.ts';
import { Budget, ITEMS_PER_JOB } from './budget.ts';
import { scanJson } from './scan.ts';
import { unpackUntrusted, ValueDecoder } from './values.ts';

/** `reserve` is called before more bytes are kept, and may throw to refuse them. */
export async function readBytes(
  request: Request,
  { bodyBytes }: ServerLimits,
  reserve: (bytes: number) => void,
): Promise<Uint8Array> {
  let reserved = 0;
  const makeRoom = (size: number): void => {
    if (size > bodyBytes) throw tooLarge(`is over ${bodyBytes} bytes`, 'bodyBytes');
    if (size <= reserved) return;
    // The buffer grows by doubling, since a sender can make each chunk a single byte.
    const next = Math.min(Math.max(size, 2 * reserved), bodyBytes);
    reserve(next - reserved);
    reserved = next;
  };
  makeRoom(Number(request.headers.get('content-length')) || 0);
  let bytes = new Uint8Array(reserved);
  let size = 0;
  for (const reader = request.body?.getReader(); reader; ) {
    const { value } = await reader.read().catch(() => Promise.reject(malformed('its body broke off')));
    if (!value) break;
    makeRoom(size + value.length);
    if (bytes.length < reserved) {
      const earlier = bytes;
      bytes = new Uint8Array(reserved);
      bytes.set(earlier);
    }
    bytes.set(value, size);
    size += value.length;
  }
  return bytes.subarray(0, size);
}

interface Body {
  readonly fields: unknown;
  /** The datasets in the body, at any depth. A JSON body cannot hold one. */
  readonly datasets: readonly Reference[];
  /** The body's items, and those that the jobs of a map will cost. */
  readonly items: number;
}

/** What is not MessagePack is taken for JSON, since `curl -d` calls that a form. No body is no fields. */
export function decodeBody(bytes: Uint8Array, type: string | null, limits: ServerLimits, nesting: number): Body {
  const budget = new Budget(limits.items, nesting);
  const values = new ValueDecoder(budget, limits.bodyBytes);
  const fields = bytes.length === 0 ? {} : orMalformed(() => fieldsOf(bytes, type, budget, values));
  const many = Object(fields).inputs ?? Object(fields).jobs;
  const jobs = Array.isArray(many) ? many.length : 0;
  return { fields, datasets: values.datasets, items: budget.spent + jobs * ITEMS_PER_JOB };
}

/** An upload is one encoded value. */
export function decodeUpload(bytes: Uint8Array, limits: ServerLimits, nesting: number): Omit<Body, 'items'> {
  const values = new ValueDecoder(new Budget(limits.items, nesting), limits.bodyBytes, false);
  return { fields: orMalformed(() => values.decode(bytes)), datasets: values.datasets };
}

function fieldsOf(bytes: Uint8Array, type: string | null, budget: Budget, values: ValueDecoder): unknown {
  if (type?.startsWith(MESSAGE_PACK)) return withValues(unpackUntrusted(bytes, budget), values);
  scanJson(bytes, budget);
  return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
}

function orMalformed(decode: () => unknown): unknown {
  try {
    return decode();
  } catch (error) {
    throw error instanceof TideworkError ? error : malformed(messageOf(error).replace(/\.$/, ''));
  }
}

function withValues(wire: unknown, values: ValueDecoder): unknown {
  if (isA(wire, 'Uint8Array')) return values.decode(wire);
  if (typeof wire !== 'object' || wire === null) return wire;
  const holder = wire as Record<string, unknown>;
  for (const key of Array.isArray(wire) ? wire.keys() : Object.keys(wire))
    holder[key] = withValues(holder[key], values);
  return wire;
}

import { allOf, anInteger, type Check, checkOptions } from '../../../core/base/options/check-options.ts';
import { aPositiveDuration } from '../../../core/base/options/duration.ts';
import { monotonicNow } from '../../../core/base/time/real-time.ts';
import { RemoteError } from '../../errors.ts';
import type { RequestLimits } from '../access/types.ts';
import { busy } from '../http/refusals.ts';
import { IdleMap } from './idle-map.ts';

export type ServerLimits = Required<Omit<RequestLimits, 'rate' | 'scheduleInterval'>> & {
  readonly rate: { readonly limit: number; readonly per: number };
  readonly scheduleInterval: number;
};

export const DEFAULT_LIMITS: ServerLimits = {
  bodyBytes: 16 * 2 ** 20,
  items: 500_000,
  rate: { limit: 5000, per: 10_000 },
  requests: 200,
  streams: 100,
  waitingJobs: 100_000,
  waitingBytes: 512 * 2 ** 20,
  uploadBytes: 256 * 2 ** 20,
  schedules: 100,
  scheduleInterval: 1000,
};

export const someRequestLimits: Check<ServerLimits> = (value) => {
  const positive = anInteger(1);
  const rate = allOf({ limit: positive, per: aPositiveDuration });
  const checks = {
    bodyBytes: positive,
    items: positive,
    rate,
    requests: positive,
    streams: positive,
    waitingJobs: positive,
    waitingBytes: positive,
    uploadBytes: positive,
    schedules: positive,
    scheduleInterval: aPositiveDuration,
  };
  return { ...DEFAULT_LIMITS, ...checkOptions(value, 'the limits of createHandler()', checks) };
};

const BYTES_PER_REQUEST = 64 * 1024;
/** How many bodies of the largest size may be in memory: one caller's, and everyone's. */
const [OWN_BODIES, ALL_BODIES] = [4, 16];

type Resource = 'requests' | 'streams' | 'bytes';

const TOO_MANY: Record<Resource, [code: string, message: string]> = {
  requests: ['RATE_LIMITED', 'Too many of your requests are under way.'],
  streams: ['TOO_MANY_STREAMS', 'Too many of your event streams and waits are open.'],
  bytes: ['RATE_LIMITED', 'Too many of your uploads are under way.'],
};

/** Limits one caller's request rate, and the requests, streams and bytes that it holds at once. */
export class RateLimiter {
  readonly #limits: ServerLimits;
  readonly #everyone: { bytes: number };
  readonly #held: Record<Resource, number> = { requests: 0, streams: 0, bytes: 0 };
  /** When the caller's charged requests will all have drained, as in a leaky bucket. */
  #clearAt = 0;

  constructor(limits: ServerLimits, everyone: { bytes: number }) {
    this.#limits = limits;
    this.#everyone = everyone;
  }

  get idle(): boolean {
    return this.#clearAt <= monotonicNow() && Object.values(this.#held).every((amount) => amount === 0);
  }

  /** Counts one request, or refuses it. */
  admit(): void {
    const { limit, per } = this.#limits.rate;
    const wait = this.#clearAt + per / limit - per - monotonicNow();
    if (wait > 0) {
      const message = `You are past the rate of ${limit} requests in ${per} ms. Try again later.`;
      throw new RemoteError(429, 'RATE_LIMITED', message, { retryAfter: wait });
    }
    this.charge(1);
  }

  charge(requests: number): void {
    const { limit, per } = this.#limits.rate;
    this.#clearAt = Math.max(this.#clearAt, monotonicNow()) + (requests * per) / limit;
  }

  chargeBytes(bytes: number): void {
    this.charge(Math.floor(bytes / BYTES_PER_REQUEST));
  }

  /** Reserves an amount of a resource, or refuses. Gives a function that releases it, and is safe to call twice. */
  hold(what: Resource, amount = 1): () => void {
    const { bodyBytes } = this.#limits;
    if (this.#held[what] + amount > (what === 'bytes' ? OWN_BODIES * bodyBytes : this.#limits[what])) {
      throw new RemoteError(429, TOO_MANY[what][0], `${TOO_MANY[what][1]} Try again later.`, { retryAfter: 1000 });
    }
    // Small requests are exempt from the shared limit, so that a few slow uploads cannot shut everyone out.
    const isLarge = what === 'bytes' && this.#held.bytes + amount > BYTES_PER_REQUEST;
    if (isLarge && this.#everyone.bytes + amount > ALL_BODIES * bodyBytes)
      throw busy('The server has too many uploads under way');
    let taken = 0;
    const take = (share: number): void => {
      this.#held[what] += share - taken;
      if (what === 'bytes') this.#everyone.bytes += share - taken;
      taken = share;
    };
    take(amount);
    return () => take(0);
  }
}

/** The rate limiters of the callers that have been busy lately. */
export function newRateLimiters(limits: ServerLimits): IdleMap<RateLimiter> {
  const everyone = { bytes: 0 };
  return new IdleMap(() => new RateLimiter(limits, everyone));
}

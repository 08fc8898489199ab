import { UsageError } from '../base/errors.ts';
import { type Check, withMethods } from '../base/options/check-options.ts';
import type { AppOptions } from '../contracts/app.ts';
import type { QueueStore } from '../contracts/queue-store.ts';
import type { ResultBackend } from '../contracts/result-backend.ts';
import type { ScheduleBackend } from '../contracts/schedule-backend.ts';
import type { Runtime, Schemes } from './runtime.ts';

function urlOr<T>(kind: string, ...methods: string[]): Check<T | string> {
  const check = withMethods<T>(`a ${kind} or its URL`, 'open', 'close', ...methods);
  return (value, label) => (typeof value === 'string' ? value : check(value, label));
}

export const aStore = urlOr<QueueStore>('store', 'transact', 'read', 'watch');
export const aResultBackend = urlOr<ResultBackend>('result backend', 'put', 'get', 'delete');
export const aScheduleBackend = urlOr<ScheduleBackend>('schedule backend', 'put', 'due', 'reschedule');

interface Storage {
  readonly store: QueueStore;
  readonly results: ResultBackend | undefined;
  readonly schedules: ScheduleBackend | undefined;
  release(): Promise<void>;
}

/** Opens the store and the backends. If one fails, those already open are closed. */
export async function openStorage(options: AppOptions, runtime: Runtime): Promise<Storage> {
  const store = await resolve('store', options.store ?? runtime.defaultStore, runtime.stores);
  const results = await resolve('result backend', options.results, runtime.results);
  const schedules = await resolve('schedule backend', options.schedules, runtime.schedules);
  const releases: (() => Promise<void>)[] = [];
  const release = async (): Promise<void> => void (await Promise.all(releases.map((release) => release())));
  try {
    for (const part of [store, results, schedules]) if (part) releases.push(await use(part));
  } catch (error) {
    await release();
    throw error;
  }
  return { store, results, schedules, release };
}

async function resolve<T>(kind: string, given: T | string, schemes: Schemes<T> = {}): Promise<T> {
  if (typeof given !== 'string') return given;
  const url = given.trim();
  const [, scheme = '', rest = ''] = /^([a-z\d+.-]+):(.*)$/is.exec(url) ?? [];
  const create = Object.hasOwn(schemes, scheme.toLowerCase()) && schemes[scheme.toLowerCase()];
  if (create) return create(rest, url);
  // Only the scheme is shown, since the rest may hold a password.
  const problem = scheme ? `The ${kind} "${scheme}:" is unknown here` : `The ${kind} URL has no scheme`;
  const known = Object.keys(schemes).join(':, ');
  throw new UsageError(`${problem}. ${known ? `Start it with one of ${known}:, or pass` : 'Pass'} a ${kind} object.`);
}

type Openable = Pick<QueueStore, 'open' | 'close'>;

const users = new WeakMap<Openable, { count: number; ready: Promise<unknown> }>();

/** Counts one more app as a user of a store or backend. The returned function closes it after its last user. */
async function use(part: Openable): Promise<() => Promise<void>> {
  const usage = users.get(part) ?? { count: 0, ready: Promise.resolve() };
  users.set(part, usage);
  const then = (step: () => Promise<void>): Promise<void> => {
    const done = usage.ready.then(step, step);
    usage.ready = done;
    return done;
  };
  await (usage.count++ === 0 ? then(() => part.open()) : usage.ready).catch((error) => {
    usage.count--;
    throw error;
  });
  return async () => {
    if (--usage.count === 0) await then(() => part.close());
  };
}

import type { QueueStore } from '../contracts/queue-store.ts';
import { UsageError } from '../errors.ts';
import { memoryStore } from '../memory/memory-store.ts';
import { type Check, withMethods } from '../options/check-options.ts';
import type { Runtime } from './runtime.ts';

const aStoreObject = withMethods<QueueStore>('a store or its URL', 'open', 'transact', 'read', 'watch', 'close');

export const aStore: Check<QueueStore | string> = (value, label) =>
  typeof value === 'string' ? value : aStoreObject(value, label);

export async function storeAt(url: string, runtime: Runtime): Promise<QueueStore> {
  const stores: NonNullable<Runtime['stores']> = { memory: memoryStore, ...runtime.stores };
  const [, scheme = '', rest = ''] = /^([a-z\d+.-]+):(.*)$/is.exec(url.trim()) ?? [];
  const create = Object.hasOwn(stores, scheme.toLowerCase()) && stores[scheme.toLowerCase()];
  if (create) return create(rest, url.trim());
  // Only the scheme is shown, since the rest may hold a password.
  const problem = scheme ? `The store "${scheme}:" is unknown here` : 'The store URL has no scheme';
  throw new UsageError(`${problem}. Start it with one of ${Object.keys(stores).join(':, ')}:, or pass a store object.`);
}

const users = new WeakMap<QueueStore, { count: number; ready: Promise<unknown> }>();

/** Opens a store for one more app. The returned function closes it when the last of them is done. */
export async function useStore(store: QueueStore): Promise<() => Promise<void>> {
  const use = users.get(store) ?? { count: 0, ready: Promise.resolve() };
  users.set(store, use);
  const then = (step: () => Promise<void>): Promise<void> => {
    const done = use.ready.then(step, step);
    use.ready = done;
    return done;
  };
  await (use.count++ === 0 ? then(() => store.open()) : use.ready).catch((error) => {
    use.count--;
    throw error;
  });
  return async () => {
    if (--use.count === 0) await then(() => store.close());
  };
}

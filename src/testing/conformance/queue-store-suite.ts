import type { QueueStore } from '../../core/contracts/queue-store.ts';
import type { ConformanceCheck } from './check.ts';
import { jobChecks } from './job-checks.ts';
import { readChecks } from './read-checks.ts';
import { transactionChecks } from './transaction-checks.ts';

/** Makes empty storage, and gives a function that makes an unopened connection to it at each call. */
export type NewStorage<Connection = QueueStore> = () => (() => Connection) | Promise<() => Connection>;

/**
 * What a `QueueStore` must do. Every built-in store passes it.
 *
 * @example
 * import { test } from 'node:test';
 * import { memoryStore } from 'tidework';
 * import { queueStoreSuite } from 'tidework/testing';
 * const checks = queueStoreSuite(() => {
 *   const store = memoryStore();
 *   return () => store;
 * });
 * for (const { name, run } of checks) test(name, run);
 */
export function queueStoreSuite(newStorage: NewStorage): ConformanceCheck[] {
  return Object.entries({ ...readChecks, ...transactionChecks, ...jobChecks }).map(([name, check]) => ({
    name: `a store ${name}`,
    async run() {
      const newConnection = await newStorage();
      const opened: QueueStore[] = [];
      const connect = async (): Promise<QueueStore> => {
        const store = newConnection();
        await store.open();
        opened.push(store);
        return store;
      };
      try {
        await check(await connect(), connect);
      } finally {
        await Promise.all(opened.map((store) => store.close()));
      }
    },
  }));
}

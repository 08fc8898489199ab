import type { ConformanceCheck } from './check.ts';
import { jobChecks } from './job-checks.ts';
import { readChecks } from './read-checks.ts';
import { type NewStorage, suiteOf } from './suite.ts';
import { transactionChecks } from './transaction-checks.ts';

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
  return suiteOf('a store', { ...readChecks, ...transactionChecks, ...jobChecks }, newStorage);
}

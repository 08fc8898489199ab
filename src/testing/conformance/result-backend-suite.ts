import type { ResultBackend } from '../../core/contracts/result-backend.ts';
import { type ConformanceCheck, expectSame } from './check.ts';
import { type Check, type NewStorage, suiteOf } from './suite.ts';

const bytes = (...values: number[]): Uint8Array => Uint8Array.from(values);

const checks: Record<string, Check<ResultBackend>> = {
  async 'gives back bytes exactly, to every connection, and nothing for what it lacks'(backend, connect) {
    const large = Uint8Array.from({ length: 300_000 }, (_, index) => index * 7);
    await backend.put('large', '1', large);
    await backend.put('view', '1', large.subarray(5, 9));
    const other = await connect();
    expectSame('a large result', await other.get('large', '1'), large);
    expectSame('a view', await other.get('view', '1'), large.subarray(5, 9));
    const missing = [await other.get('large', '2'), await other.get('none', '1')];
    expectSame('what is missing', missing, [undefined, undefined]);
  },

  async 'keeps the entries of two attempts apart'(backend) {
    await backend.put('job', '1', bytes(1));
    await backend.put('job', '2', bytes(2));
    expectSame('the entries', [await backend.get('job', '1'), await backend.get('job', '2')], [bytes(1), bytes(2)]);
  },

  async 'takes one entry again, even twice at once'(backend, connect) {
    const other = await connect();
    await Promise.all([backend.put('job', '1', bytes(1)), other.put('job', '1', bytes(1))]);
    await backend.put('job', '1', bytes(1));
    expectSame('the entry', await backend.get('job', '1'), bytes(1));
  },

  async "deletes all of one job's entries, and no others, whatever their names"(backend) {
    const others = ['A', 'a/1', 'a/', 'a%', 'a_', '..', '../a', 'con', `'"\\*?:<>|`, 'a'.repeat(990)];
    for (const [index, job] of others.entries()) await backend.put(job, '1', bytes(index));
    for (const token of ['1', '../2']) await backend.put('a', token, bytes(99));
    await backend.delete('a');
    await backend.delete('never there');
    expectSame('its entries', [await backend.get('a', '1'), await backend.get('a', '../2')], [undefined, undefined]);
    for (const [index, job] of others.entries()) expectSame(job, await backend.get(job, '1'), bytes(index));
  },

  async 'keeps its entries when it is closed and opened again'(backend) {
    await backend.put('job', '1', bytes(1));
    await backend.close();
    await backend.open();
    expectSame('the entry', await backend.get('job', '1'), bytes(1));
  },
};

/**
 * What a `ResultBackend` must do. Every built-in one passes it.
 *
 * @example
 * import { test } from 'node:test';
 * import { memoryResults } from 'tidework';
 * import { resultBackendSuite } from 'tidework/testing';
 * const checks = resultBackendSuite(() => {
 *   const backend = memoryResults();
 *   return () => backend;
 * });
 * for (const { name, run } of checks) test(name, run);
 */
export function resultBackendSuite(newStorage: NewStorage<ResultBackend>): ConformanceCheck[] {
  return suiteOf('a result backend', checks, newStorage);
}

import type { ScheduleBackend, StoredSchedule } from '../../core/contracts/schedule-backend.ts';
import { type ConformanceCheck, expectSame } from './check.ts';
import { type Check, type NewStorage, suiteOf } from './suite.ts';

function scheduleOf(id: string, fields: Partial<StoredSchedule> = {}): StoredSchedule {
  return { namespace: 'n', id, revision: 'r1', dueAt: 1000, data: Uint8Array.of(0, 255), ...fields };
}

const partsOf = (found?: StoredSchedule): unknown =>
  found && [found.namespace, found.id, found.revision, found.dueAt, found.data];
const idsOf = (found: StoredSchedule[]): string[] => found.map(({ id }) => id);

const checks: Record<string, Check<ScheduleBackend>> = {
  async 'gives back what was put, whatever its id, to every connection'(backend, connect) {
    const all = ['a', 'A', 'a/b|c', `'"\\%`, 'é🌊'.repeat(170)].map((id) => scheduleOf(id));
    for (const schedule of all) expectSame('the answer to put', await backend.put(schedule), true);
    const other = await connect();
    for (const schedule of all)
      expectSame('the schedule', partsOf(await other.get('n', schedule.id)), partsOf(schedule));
    expectSame('the list', idsOf(await other.list('n')).sort(), idsOf(all).sort());
    expectSame('what is missing', await other.get('n', 'b'), undefined);
  },

  async 'keeps namespaces apart'(backend) {
    await backend.put(scheduleOf('a'));
    const seen = [await backend.get('m', 'a'), await backend.list('m'), await backend.due('m', 9999, 9)];
    expectSame('what another sees', [...seen, await backend.cancel('m', 'a', 'r1')], [undefined, [], [], false]);
    expectSame('the answer to put', await backend.put(scheduleOf('a', { namespace: 'm' })), true);
  },

  async 'gives the due schedules, soonest first'(backend) {
    const times = { late: 2e15, third: 10_000, paused: undefined, first: 9, second: 1000 };
    for (const [id, dueAt] of Object.entries(times)) await backend.put(scheduleOf(id, { dueAt }));
    expectSame('those due', idsOf(await backend.due('n', 10_000, 9)), ['first', 'second', 'third']);
    expectSame('those due sooner', idsOf(await backend.due('n', 9999, 9)), ['first', 'second']);
    await backend.reschedule(scheduleOf('first', { revision: 'r2', dueAt: undefined }), 'r1');
    expectSame('the first due', idsOf(await backend.due('n', 2e15, 1)), ['second']);
  },

  async 'changes nothing for a caller whose view is out of date'(backend) {
    await backend.put(scheduleOf('a'));
    const next = scheduleOf('a', { revision: 'r2' });
    const answers = [
      await backend.put(next),
      await backend.reschedule(next, 'r0'),
      await backend.cancel('n', 'a', 'r0'),
    ];
    expectSame('the answers', [answers, (await backend.get('n', 'a'))?.revision], [[false, false, false], 'r1']);
    const later = [await backend.cancel('n', 'a', 'r1'), await backend.reschedule(next, 'r1'), await backend.list('n')];
    expectSame('what follows a cancel', later, [true, false, []]);
  },

  async 'lets one of several competing writes win'(backend, connect) {
    const rivals = [backend, await connect(), await connect()];
    const puts = await Promise.all(rivals.map((rival) => rival.put(scheduleOf('a'))));
    const moves = await Promise.all(
      rivals.map((rival, at) => rival.reschedule(scheduleOf('a', { revision: `${at}` }), 'r1')),
    );
    expectSame('the winners', [puts.filter(Boolean).length, moves.filter(Boolean).length], [1, 1]);
    expectSame('the revision', (await backend.get('n', 'a'))?.revision, `${moves.indexOf(true)}`);
  },

  async 'keeps its schedules when it is closed and opened again'(backend) {
    await backend.put(scheduleOf('a'));
    await backend.close();
    await backend.open();
    expectSame('the list', idsOf(await backend.list('n')), ['a']);
  },
};

/**
 * What a `ScheduleBackend` must do. The default one passes it on every store.
 *
 * @example
 * import { test } from 'node:test';
 * import { memoryStore, schedulesIn } from 'tidework';
 * import { scheduleBackendSuite } from 'tidework/testing';
 * const checks = scheduleBackendSuite(() => {
 *   const backend = schedulesIn(memoryStore());
 *   return () => backend;
 * });
 * for (const { name, run } of checks) test(name, run);
 */
export function scheduleBackendSuite(newStorage: NewStorage<ScheduleBackend>): ConformanceCheck[] {
  return suiteOf('a schedule backend', checks, newStorage);
}

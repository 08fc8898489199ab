import type { QueueStore } from '../../contracts/queue-store.ts';
import { runPlan } from './run-plan.ts';
import { Watchers } from './store-kit.ts';
import { Tables } from './tables.ts';

/** A store in memory that tells the time by `now`. */
export function memoryStoreAt(now: () => number): QueueStore {
  const tables = new Tables();
  const watchers = new Watchers();
  return {
    async open() {},
    async close() {},
    async transact(plan) {
      const commit = runPlan(plan, now(), (read) => tables.answer(read));
      tables.check(commit);
      tables.apply(commit);
      watchers.tell({ notices: commit.notices });
      return commit.result;
    },
    async read(reads) {
      return { now: now(), answers: reads.map((read) => tables.answer(read)) };
    },
    watch: (listener) => watchers.add(listener),
  };
}

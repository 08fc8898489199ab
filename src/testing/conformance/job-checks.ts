import { createApp } from '../../core/app/create-app.ts';
import { task } from '../../core/tasks/task.ts';
import { expectSame } from './check.ts';
import type { StoreCheck } from './store-probe.ts';

export const jobChecks: Record<string, StoreCheck> = {
  async 'runs each job once, and retries once, among competing workers'(store, connect) {
    const runs: string[] = [];
    const square = task({ name: 'square', retries: 1, backoff: 1 }, (n: number, { attempt }) => {
      runs.push(`${n}.${attempt}`);
      if (n % 10 === 0 && attempt === 1) throw new Error('once');
      return n * n;
    });
    const numbers = Array.from({ length: 200 }, (_, n) => n);
    const producer = await createApp({ store });
    const apps = [producer, await createApp({ store: await connect() }), await createApp({ store: await connect() })];
    try {
      for (const app of apps) await app.work({ tasks: [square], concurrency: 4 });
      const jobs = await producer.map(square, numbers);
      const results = await Promise.all(jobs.map((job) => job.result({ timeout: '20s' })));
      const squares = numbers.map((n) => n * n);
      expectSame('the results', results, squares);
      expectSame('the runs', runs.sort(), numbers.flatMap((n) => (n % 10 ? [`${n}.1`] : [`${n}.1`, `${n}.2`])).sort());
    } finally {
      await Promise.all(apps.map((app) => app.close({ grace: 0 })));
    }
  },
};

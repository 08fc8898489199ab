import { type Endpoint, expose, wrap } from 'comlink';
import type { CodeReader } from '../cache/cache-version.ts';
import { decode, encodeError } from '../codec/codec.ts';
import type { AttemptHost, Report } from '../contracts/executor.ts';
import type { Surroundings } from '../execution/context.ts';
import { Runner } from '../execution/runner.ts';
import { Registry } from '../tasks/registry.ts';
import { systemClock } from '../time/clock.ts';
import { nextTurn } from '../time/next-turn.ts';
import { Mailbox } from './mailbox.ts';
import type { Batch, PoolApi, ThreadApi } from './protocol.ts';

export interface ServedThread {
  /** Sends the reports that are waiting, as before the thread ends. */
  flush(): void;
  /** Also tells the pool that the thread is ending, where no event would. */
  closing(): void;
}

/** The thread's side of a pool. */
export function serveThread(endpoint: Endpoint, loadTasks: () => unknown, readCode?: CodeReader): ServedThread {
  const pool = wrap<PoolApi>(endpoint);
  const registry = new Registry();
  const runner = new Runner(registry, Infinity, readCode);
  const mailbox = new Mailbox((reports: Report[]) => void pool.report(reports));
  const host: AttemptHost = {
    report: (report) => mailbox.post(report),
    async ask(token, question) {
      const answer = await pool.ask(token, question);
      if ('error' in answer) throw decode(answer.error);
      return answer.value as never;
    },
  };

  async function lane({ assignments, cursor }: Batch, surroundings: Surroundings): Promise<void> {
    for (let next = assignments[Atomics.add(cursor, 0, 1)]; next; next = assignments[Atomics.add(cursor, 0, 1)]) {
      mailbox.post({ token: next.token, outcome: await runner.run(next, surroundings) });
    }
  }

  const api: ThreadApi = {
    async run(batch) {
      const startedAt = performance.now();
      const surroundings = { host, limits: batch.limits, clock: systemClock };
      mailbox.flush();
      for (let slot = 0; slot < batch.slots; slot++) void lane(batch, surroundings);
      await nextTurn();
      mailbox.flush();
      return performance.now() - startedAt;
    },
    abort: (token, reason) => runner.abort(token, reason),
  };
  expose(api, endpoint);

  void (async () => {
    try {
      await runner.prepare(registry.add(await loadTasks()), await pool.appVersion());
      await pool.ready({ value: registry.specs() });
    } catch (error) {
      await pool.ready({ error: encodeError(error) });
    }
  })();

  return {
    flush: () => mailbox.flush(),
    closing() {
      mailbox.flush();
      void pool.closing();
    },
  };
}

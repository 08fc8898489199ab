import type { Observable, Subscriber } from 'rxjs';
import { aName, anObject } from '../base/options/check-options.ts';
import type { App } from '../contracts/app.ts';
import { jobOptionsIn, prepareOne } from '../model/tasks/prepare-request.ts';
import { targetOf } from '../model/tasks/target.ts';
import type { Query } from '../queue/records/database.ts';
import type { AppState } from './app-state.ts';
import type { Producer } from './producer.ts';
import type { Engine } from './runtime.ts';

/** The members of an app whose work is done by the engine. */
export function lazyMembers(
  app: AppState,
  producer: Producer,
): Pick<App, 'jobs' | 'queues' | 'schedule' | 'schedules' | 'cache' | 'workers'> {
  const { database, runtime, limits } = app;
  const query = <T>(operation: (engine: Engine) => Query<T>): Promise<T> => app.queryWithEngine(operation);
  const stream = <T>(follow: (engine: Engine, subscriber: Subscriber<T>) => void): Observable<T> =>
    app.stream((subscriber) => {
      runtime
        .loadEngine()
        .then((engine) => follow(engine, subscriber))
        .catch((error) => subscriber.error(error));
    });
  const queueName = (queue: unknown = 'default'): string => aName(limits.nameLength)(queue, 'A queue name');
  const scheduleId = (id: unknown): string => aName(limits.nameLength)(id, 'A schedule id');
  const setPaused = (queue: unknown, paused: boolean): Promise<void> =>
    app.withEngine((engine) => database.transact((tx) => engine.setQueuePaused(tx, queueName(queue), paused)));

  return {
    jobs: {
      list: async (filter) => (await query((engine) => engine.pageReader(filter)))[0],
      counts: async (filter) => (await query((engine) => engine.countsReader(filter)))[0],
      list$: (filter) => stream((engine, subscriber) => engine.follow(app, engine.pageReader(filter), subscriber)),
      counts$: (filter) => stream((engine, subscriber) => engine.follow(app, engine.countsReader(filter), subscriber)),
    },
    queues: {
      list: () => query((engine) => engine.listQueues),
      size: (queue) => query((engine) => (tx) => engine.queueSize(tx, queueName(queue))),
      pause: (queue) => setPaused(queue, true),
      resume: (queue) => setPaused(queue, false),
      clear: (queue) => app.withEngine((engine) => engine.clearQueue(database, queueName(queue))),
    },
    async schedule(task: unknown, input: unknown, given: unknown) {
      const when = { ...anObject(given, 'When to run a schedule') };
      const call = producer.call(task, jobOptionsIn(when), true);
      const requests = Promise.resolve(prepareOne(call, input));
      requests.catch(() => {});
      return app.withEngine(async (engine) =>
        engine.declare(app, (await requests)[0] as never, when, call.target),
      ) as never;
    },
    schedules: {
      get: (id) => app.withEngine((engine) => engine.getSchedule(app, scheduleId(id))),
      list: () => app.withEngine((engine) => engine.listSchedules(app)),
      pause: (id) => app.withEngine((engine) => engine.setSchedulePaused(app, scheduleId(id), true)),
      resume: (id) => app.withEngine((engine) => engine.setSchedulePaused(app, scheduleId(id), false)),
      trigger: async (id) =>
        producer.handle(await app.withEngine((engine) => engine.triggerSchedule(app, scheduleId(id)))),
      cancel: (id) => app.withEngine((engine) => engine.cancelSchedule(app, scheduleId(id))),
    },
    workers: { list: () => query((engine) => engine.listWorkers) },
    cache: {
      clear: (task) =>
        app.withEngine((engine) => engine.clearCache(database, task === undefined ? task : targetOf(task).name)),
    },
  };
}

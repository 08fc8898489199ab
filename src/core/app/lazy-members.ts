import type { Observable } from 'rxjs';
import type { Lazy } from '../base/lazy.ts';
import { aName, anObject } from '../base/options/check-options.ts';
import type { App } from '../contracts/app.ts';
import { jobOptionsIn, prepareOne } from '../model/tasks/prepare-request.ts';
import { targetOf } from '../model/tasks/target.ts';
import type { Versioned } from '../queue/queries/lists.ts';
import type { PlanBody } from '../queue/records/database.ts';
import type { Engine } from './code.ts';
import type { Producer } from './producer.ts';

/** The members of an app whose code is loaded later. A call keeps its place among the app's writes meanwhile. */
export function lazyMembers(
  producer: Producer,
): Pick<App, 'jobs' | 'queues' | 'schedule' | 'schedules' | 'cache' | 'workers'> {
  const { client, database, scheduling, runtime, limits } = producer.app;
  const { engine } = producer;
  const { schedules, cache } = runtime.features;
  const query = <T>(operation: (engine: Engine) => PlanBody<T>): Promise<T> =>
    client.query(engine.load().then(operation));
  const write = <Module, T>(code: Lazy<Module>, use: (module: Module) => Promise<T>): Promise<T> =>
    client.inTurn(() => code.load().then(use));
  const follow = <T>(reader: (engine: Engine) => PlanBody<Versioned<T>>): Observable<T> =>
    client.stream((subscriber) => {
      engine
        .load()
        .then((code) => code.follow(client, reader(code), subscriber))
        .catch((error) => subscriber.error(error));
    });
  const queueName = (queue: unknown = 'default'): string => aName(limits.nameLength)(queue, 'A queue name');
  const scheduleId = (id: unknown): string => aName(limits.nameLength)(id, 'A schedule id');
  const setPaused = (queue: unknown, paused: boolean): Promise<void> =>
    write(engine, (code) => database.transact((tx) => code.setQueuePaused(tx, queueName(queue), paused)));

  return {
    jobs: {
      list: async (filter) => (await query((code) => code.pageReader(filter)))[0],
      counts: async (filter) => (await query((code) => code.countsReader(filter)))[0],
      list$: (filter) => follow((code) => code.pageReader(filter)),
      counts$: (filter) => follow((code) => code.countsReader(filter)),
    },
    queues: {
      list: () => query((code) => code.listQueues),
      size: (queue) => query((code) => (tx) => code.queueSize(tx, queueName(queue))),
      pause: (queue) => setPaused(queue, true),
      resume: (queue) => setPaused(queue, false),
      clear: (queue) => write(engine, (code) => code.clearQueue(database, queueName(queue))),
    },
    async schedule(task: unknown, input: unknown, given: unknown) {
      const when = { ...anObject(given, 'When to run a schedule') };
      const call = producer.call(task, jobOptionsIn(when), true);
      const requests = Promise.resolve(prepareOne(call, input));
      requests.catch(() => {});
      return write(schedules, async (code) =>
        code.declare(scheduling, (await requests)[0] as never, when, call.target),
      ) as never;
    },
    schedules: {
      get: (id) => write(schedules, (code) => code.getSchedule(scheduling, scheduleId(id))),
      list: () => write(schedules, (code) => code.listSchedules(scheduling)),
      pause: (id) => write(schedules, (code) => code.setSchedulePaused(scheduling, scheduleId(id), true)),
      resume: (id) => write(schedules, (code) => code.setSchedulePaused(scheduling, scheduleId(id), false)),
      trigger: async (id) =>
        producer.handle(await write(schedules, (code) => code.triggerSchedule(scheduling, scheduleId(id)))),
      cancel: (id) => write(schedules, (code) => code.cancelSchedule(scheduling, scheduleId(id))),
    },
    workers: { list: () => query((code) => code.listWorkers) },
    cache: {
      clear: (task) =>
        write(cache, (code) => code.clearCache(database, task === undefined ? task : targetOf(task).name)),
    },
  };
}

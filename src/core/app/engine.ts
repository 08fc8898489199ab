// What a page does not need in order to enqueue and watch a job. It is fetched soon after the app has opened.

import { aBoolean, aName, checkOptions, oneOf } from '../base/options/check-options.ts';
import type { JobHandle, RunHistory } from '../contracts/job.ts';
import type { Verb } from '../features/control/calls.ts';
import { targetOf } from '../model/tasks/target.ts';
import { cancelById } from '../queue/cancel.ts';
import { liveLeases } from '../queue/lease.ts';
import { retryJob } from '../queue/manual-retry.ts';
import { countsReader, pageReader } from '../queue/queries/lists.ts';
import { readLogs } from '../queue/queries/logs.ts';
import { clearQueue, listQueues, queueSize, setQueuePaused } from '../queue/queues.ts';
import { Worker } from '../worker/worker.ts';
import type { AppState } from './app-state.ts';
import { workerDependencies } from './attach-features.ts';
import { expectReloads } from './expect-reloads.ts';
import type { Features } from './features.ts';
import { newWorker } from './new-worker.ts';
import type { Operations } from './operations.ts';
import { scheduleContextOf, schedulerOptionsOf } from './schedule-parts.ts';
import { SchedulerLoader } from './scheduler-loader.ts';
import { follow } from './streams/follow.ts';

export function operationsOf(app: AppState, features: Features, handleOf: (id: string) => JobHandle): Operations {
  const { client, database, limits } = app;
  const { workflows, schedules, cache, output, control, resultBackend } = features;
  // It is loaded now, since the device may be offline by the time that a result is read.
  if (database.results) resultBackend.load().catch(() => {});
  const context = scheduleContextOf(app, features.calendar);
  const queueName = (queue: unknown = 'default'): string => aName(limits.nameLength)(queue, 'A queue name');
  const scheduleId = (id: unknown): string => aName(limits.nameLength)(id, 'A schedule id');
  const byFilter = (verb: Verb) => async (filter: unknown, options?: unknown) =>
    (await control.load()).changeAll(app, features, verb, filter, options);
  const history = (id: string): Promise<RunHistory> =>
    workflows.load().then(({ readHistory }) => database.query((tx) => readHistory(tx, id)));

  return {
    jobs: {
      retry: byFilter('retry'),
      cancel: byFilter('cancel'),
      delete: byFilter('delete'),
      list: async (filter) => (await database.query(pageReader(filter)))[0],
      counts: async (filter) => (await database.query(countsReader(filter)))[0],
    },
    job: {
      cancel(id, options) {
        const { force } = checkOptions(options, 'cancel()', { force: aBoolean });
        return database.transact((tx) => cancelById(tx, id, force));
      },
      retry(id, options) {
        const { from } = checkOptions(options, 'retry()', { from: oneOf(['start']) });
        return database.transact((tx) => retryJob(tx, id, !!from));
      },
      async send(id, name, value, options) {
        const signal = checkOptions(options, 'send()', { id: aName(limits.nameLength) });
        const [bytes, { sendSignal }] = await Promise.all([value, workflows.load()]);
        return database.transact((tx) => sendSignal(tx, id, name, bytes, signal.id));
      },
      update: async (id, changes, input) => (await control.load()).update(app, id, changes, input),
      delete: async (id) => (await byFilter('delete')({ ids: [id] })) > 0,
      logs: (id) => database.query((tx) => readLogs(tx, id)),
      history,
      explain: async (id) => (await features.explain.load()).explainJob(app, id, history),
      output: async (id, options) => (await output.load()).followStored(client, id, options),
    },
    queues: {
      list: () => database.query(listQueues),
      size: (queue) => database.query((tx) => queueSize(tx, queueName(queue))),
      pause: (queue) => database.transact((tx) => setQueuePaused(tx, queueName(queue), true)),
      resume: (queue) => database.transact((tx) => setQueuePaused(tx, queueName(queue), false)),
      clear: (queue) => clearQueue(database, queueName(queue)),
    },
    schedules: {
      get: async (id) => (await schedules.load()).getSchedule(context, scheduleId(id)),
      list: async () => (await schedules.load()).listSchedules(context),
      pause: async (id) => (await schedules.load()).setSchedulePaused(context, scheduleId(id), true),
      resume: async (id) => (await schedules.load()).setSchedulePaused(context, scheduleId(id), false),
      trigger: async (id) => handleOf(await (await schedules.load()).triggerSchedule(context, scheduleId(id))),
      cancel: async (id) => (await schedules.load()).cancelSchedule(context, scheduleId(id)),
    },
    workers: { list: async () => (await database.query(liveLeases)).map(({ id }) => ({ id })) },
    cache: {
      clear: async (task) => (await cache.load()).clearCache(database, task === undefined ? task : targetOf(task).name),
    },
    follow: (view, filter, subscriber) =>
      follow<unknown>(client, view === 'list' ? pageReader(filter) : countsReader(filter), subscriber),
    schedule: async (request, when, target) => (await schedules.load()).declare(context, request, when, target),
    fetchResults: async (ids) => (await resultBackend.load()).fetchResults(ids, database.results),
    expectReloads: () => expectReloads(app, features),
    newWorker: (options, site) => newWorker(app, features, options, site),
    newScheduler: () => new SchedulerLoader(features.schedules, schedulerOptionsOf(app, features.calendar)),
    workerFor(executor, settings, claim) {
      const dependencies = workerDependencies(app, features);
      return new Worker(
        { ...dependencies, features: { ...dependencies.features, ...(claim && { claim }) } },
        executor,
        settings,
      );
    },
  };
}

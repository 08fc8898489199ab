import { encode } from '../../../core/base/codec/codec.ts';
import { newId } from '../../../core/base/ids.ts';
import { aName, anything } from '../../../core/base/options/check-options.ts';
import type { Schedule } from '../../../core/contracts/schedule.ts';
import { ScheduleNotFoundError } from '../../../core/features/schedules/errors.ts';
import { checkDefaultId, declare, listSchedules } from '../../../core/features/schedules/manage.ts';
import { ScheduleStore } from '../../../core/features/schedules/schedule-store.ts';
import type { JobRequest } from '../../../core/model/job-request.ts';
import { jobOptionsIn, prepareOne, type TaskCall } from '../../../core/model/tasks/prepare-request.ts';
import { releaseSchedule } from '../limits/schedule-index.ts';
import { admitSchedule, checkFrequency, mostWaitingOf } from '../limits/schedule-limits.ts';
import { checkStoredText } from '../values/references.ts';
import { askingChecks, callFor } from './calls.ts';
import type { Route, Visit } from './route.ts';
import { fields, flag, list, named, text, value } from './schemas.ts';

/** Spreading leaves out a value that cannot be decoded here. */
async function toWire({ access, appLimits }: Visit, { ...schedule }: Schedule): Promise<object> {
  const encoded = (given: unknown): unknown =>
    given === undefined ? given : encode(given, { action: 'Cannot send a schedule', root: 'input' }, appLimits);
  return {
    ...schedule,
    id: access.shown(schedule.id),
    input: await encoded(schedule.input),
    meta: await encoded(schedule.meta),
  };
}

async function find({ app, access, param }: Visit): Promise<Schedule> {
  for (const id of access.candidates(param('id'))) {
    const schedule = await app.schedules.get(id);
    if (access.reaches(schedule)) return schedule as Schedule;
  }
  throw new ScheduleNotFoundError(param('id'));
}

async function declareFor(visit: Visit, request: JobRequest, { options, target }: TaskCall): Promise<Schedule> {
  const { client, scheduling, appLimits, access, limits } = visit;
  if (access.admin) return client.inTurn(() => declare(scheduling, request, options, target));
  const given = options as Record<string, unknown>;
  const id = aName(appLimits.nameLength)(given.id ?? newId(), 'The id of a schedule');
  await checkFrequency(scheduling, limits, given);
  await checkStoredText(visit, [id, request]);
  return admitSchedule(visit.storage, limits, id, request, () =>
    client.inTurn(() => declare(scheduling, request, { ...given, id }, target, mostWaitingOf(limits, request))),
  );
}

const routes: Route[] = [
  {
    method: 'GET',
    path: '/schedules',
    action: 'schedules.list',
    summary: 'The schedules',
    answer: list(named('Schedule')),
    async serve(visit) {
      const own = await visit.client.inTurn(() => listSchedules(visit.scheduling, visit.access.scope));
      return Promise.all(own.map((one) => toWire(visit, one)));
    },
  },
  {
    method: 'POST',
    path: '/schedules',
    action: 'schedules.declare',
    summary: 'Declare a schedule, in place of any with its id',
    body: fields({ task: text, version: text, input: value, options: named('ScheduleOptions') }, 'task', 'options'),
    answer: named('Schedule'),
    async serve(visit) {
      const { input, options = {}, ...asking } = await visit.body({ ...askingChecks, input: anything });
      // The default is spelt out, so that it is this subject's alone.
      const id = options.id ?? ((options.cron ?? options.interval) === undefined ? undefined : asking.task);
      const call = await callFor(visit, { ...asking, options: { ...options, id } }, { scheduled: true });
      if (visit.access.admin && id !== options.id) checkDefaultId(visit.scheduling, call.target);
      const [request] = await prepareOne({ ...call, options: jobOptionsIn(call.options as object) }, input);
      return toWire(visit, await declareFor(visit, request as JobRequest, call));
    },
  },
  {
    method: 'GET',
    path: '/schedules/:id',
    action: 'schedules.get',
    summary: 'A schedule',
    answer: named('Schedule'),
    serve: async (visit) => toWire(visit, await find(visit)),
  },
  {
    method: 'DELETE',
    path: '/schedules/:id',
    action: 'schedules.cancel',
    summary: 'Remove a schedule',
    answer: fields({ cancelled: flag }, 'cancelled'),
    async serve(visit) {
      const { id, subject } = await find(visit);
      const cancelled = await visit.app.schedules.cancel(id);
      if (subject) await releaseSchedule(visit.storage, subject, id);
      return { cancelled };
    },
  },
  ...(['pause', 'resume'] as const).map(
    (verb): Route => ({
      method: 'POST',
      path: `/schedules/:id/${verb}`,
      action: `schedules.${verb}`,
      summary: verb === 'pause' ? "Stop making a schedule's jobs" : 'Make them again',
      answer: named('Schedule'),
      serve: async (visit) => toWire(visit, await visit.app.schedules[verb]((await find(visit)).id)),
    }),
  ),
  {
    method: 'POST',
    path: '/schedules/:id/trigger',
    action: 'schedules.trigger',
    summary: 'Start a job of a schedule now',
    answer: fields({ id: text }, 'id'),
    async serve(visit) {
      const { id } = await find(visit);
      const entry = await new ScheduleStore(visit.storage).get(id);
      const job = await visit.backlogs.admitJobs(visit.access.scope, entry ? [entry.request] : [], () =>
        visit.app.schedules.trigger(id),
      );
      return { id: job.id };
    },
  },
];

export const scheduleRoutes = routes.map((route): Route => ({ ...route, needs: 'schedules' }));

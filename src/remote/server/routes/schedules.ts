import { encode } from '../../../core/codec/codec.ts';
import type { JobRequest } from '../../../core/jobs/job.ts';
import { anything } from '../../../core/options/check-options.ts';
import { ScheduleNotFoundError } from '../../../core/schedules/errors.ts';
import { checkDefaultId, declare } from '../../../core/schedules/manage.ts';
import type { Schedule } from '../../../core/schedules/types.ts';
import { jobOptionsIn, prepareOne } from '../../../core/tasks/request.ts';
import { askingChecks, callFor } from '../calls.ts';
import type { Route, Visit } from '../route.ts';
import { fields, flag, list, named, text, value } from '../schemas.ts';

/** Spreading leaves out a value that cannot be decoded here. */
async function toWire({ access, state }: Visit, { ...schedule }: Schedule): Promise<object> {
  const encoded = (given: unknown): unknown =>
    given === undefined ? given : encode(given, { action: 'Cannot send a schedule', root: 'input' }, state.limits);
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

const routes: Route[] = [
  {
    method: 'GET',
    path: '/schedules',
    action: 'schedules.list',
    summary: 'The schedules',
    answer: list(named('Schedule')),
    async serve(visit) {
      const own = (await visit.app.schedules.list()).filter((one) => visit.access.reaches(one));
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
      if (visit.access.admin && id !== options.id) checkDefaultId(visit.state, call.target);
      const [request] = await prepareOne({ ...call, options: jobOptionsIn(call.options as object) }, input);
      return toWire(
        visit,
        await visit.state.inTurn(() => declare(visit.state, request as JobRequest, call.options, call.target)),
      );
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
    serve: async (visit) => ({ cancelled: await visit.app.schedules.cancel((await find(visit)).id) }),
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
    serve: async (visit) => ({ id: (await visit.app.schedules.trigger((await find(visit)).id)).id }),
  },
];

export const scheduleRoutes = routes.map((route): Route => ({ ...route, needs: 'schedules' }));
